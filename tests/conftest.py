import pytest


@pytest.fixture
def spy(monkeypatch):
    """Wraps a function, and gives the list of `measure(answer, *arguments)` for its calls."""

    def watch(owner, name, measure=lambda *_: 1):
        function, calls = getattr(owner, name), []

        def wrapped(*arguments, **keywords):
            answer = function(*arguments, **keywords)
            calls.append(measure(answer, *arguments))
            return answer

        monkeypatch.setattr(owner, name, wrapped)
        return calls

    return watch
