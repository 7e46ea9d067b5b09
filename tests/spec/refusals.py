"""The reasons for which a decoder refuses a file."""


class Refused(Exception):
    pass


class Invalid(Refused):
    """The file breaks a rule or a limit."""


class UnreadBytes(Invalid):
    """A range-coded stream is longer than what was decoded from it."""

    def __init__(self, count):
        super().__init__(f"{count} bytes of a stream are left")
        self.count = count


class NeedsUpgrade(Refused):
    """The file may be valid in a later version."""


class MissingPack(Refused):
    """The file names a pack that the decoder does not have."""


def require(condition, rule):
    if not condition:
        raise Invalid(rule)


def require_known(condition, feature):
    if not condition:
        raise NeedsUpgrade(feature)
