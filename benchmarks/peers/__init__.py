"""Other open-source solvers as methods. A file each, so that none loads another one."""
