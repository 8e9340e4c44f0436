"""Every failure that a user can meet. A message says where, why and what to do."""


class RscaleError(Exception):
    """The root of all errors. Whatever was being changed is as it was before."""


class InputError(RscaleError):
    """A file, query, term or option is wrong."""


class StoreError(RscaleError):
    """The store could not do the work: it is locked, or the disk or memory is full."""


class InconsistentError(RscaleError):
    """An update was rejected because it would leave the store inconsistent."""


class NeedsBulkPath(Exception):
    """A change does not fit the path for small changes. It is rolled back and begun again.

    This never reaches a user.
    """
