import gc
import weakref

from advisor.memo import remembered


class Owner:
    def __init__(self):
        self.calls = []

    @remembered
    def nothing(self, *arguments):
        self.calls.append(arguments)

    @remembered
    def another(self):
        return Owner()


def test_a_result_is_kept_for_its_owner_and_all_of_its_arguments():
    one = Owner()
    other = Owner()
    for arguments in ((1, "held"), (1, "held"), (1, "more held")):
        one.nothing(*arguments)
    other.nothing(1, "held")
    assert (one.calls, other.calls) == ([(1, "held"), (1, "more held")], [(1, "held")])


def test_a_result_ends_with_its_owner():
    owner = Owner()
    result = weakref.ref(owner.another())
    assert result() is owner.another()
    del owner
    gc.collect()
    assert result() is None
