import pytest

from tests.notify.hook import Hook


@pytest.fixture
def new_hook():
    hooks = []

    def start():
        hooks.append(Hook())
        return hooks[-1]

    yield start
    for hook in hooks:
        hook.stop()


@pytest.fixture
def hook(new_hook):
    return new_hook()
