"""Importing Spot, with an explanation if it is not there."""

from accrl_ros.util.errors import InputError

try:
    import spot
    from spot import buddy
except ImportError as error:
    raise InputError(
        f"reading a mission needs Spot, which did not load ({error}). On Linux x86_64 with Python "
        "3.10 to 3.13, run `pip install spottl`. Elsewhere take conda-forge's build, with "
        "`conda install -c conda-forge spot`, or build Spot 2.11 or later with its Python "
        "bindings, as https://spot.lre.epita.fr/install.html says. Or train on another "
        "computer, and run its policy here with `accrl robot --policy`, which needs no Spot."
    ) from error

__all__ = ["buddy", "spot"]
