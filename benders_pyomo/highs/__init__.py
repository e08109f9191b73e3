"""The one adapter to HiGHS: linear programs as arrays, solved as LPs or MILPs."""
