"""Loads montages by name or from a file."""

from hybridctl.devices.base.montage import Montage
from hybridctl.processing.errors import InputError
from hybridctl.sessions.experiment import userfiles

_DEFAULT_BY_MODULES = {1: "motor-left", 2: "motor"}


def load_montage(name: str) -> Montage:
    path = userfiles.find("montage", name)
    montage = userfiles.read_model(path, Montage)
    return montage.model_copy(update={"name": montage.name or path.stem})


def montage_for(name: str | None, modules: int) -> Montage:
    """The named montage or the default one, checked against the number of modules."""
    name = name or _DEFAULT_BY_MODULES.get(modules)
    if name is None:
        raise InputError(f"There is no default montage for {modules} modules. Add --montage.")
    montage = load_montage(name)
    if len(montage.module) != modules:
        raise InputError(
            f"The montage '{montage.name}' is for {len(montage.module)} module(s), not {modules}. "
            "Give one --device per module, or choose another with --montage."
        )
    return montage
