"""The names of what may be gone from a shot, as its history and `--removed` spell them."""

from deghost_cli.errors import DeghostError

DIRECT_WAVE, SIGNATURE, BUBBLES = "direct-wave", "signature", "bubbles"
GHOSTS = {"receiver": "receiver-ghost", "source": "source-ghost"}
MULTIPLES = {"water-layer": "water-layer-multiples", "all": "surface-multiples"}
NAMES = (DIRECT_WAVE, *GHOSTS.values(), BUBBLES, SIGNATURE, *MULTIPLES.values())


def parsed(text: str) -> tuple[str, ...]:
    """Names with commas between them. The word none stands for no name."""
    names = tuple(sorted(set(text.replace(":", ",").split(","))))
    if unknown := [name for name in names if name not in (*NAMES, "none")]:
        raise DeghostError(f"{unknown[0]!r} is not one of {', '.join(NAMES)} or none")
    return names


def sides_left(side: str, removed: frozenset[str]) -> list[str]:
    """Of the ghosts that the setting `side` names, the sides of those that are still there."""
    return [
        name for name, ghost in GHOSTS.items() if side in (name, "both") and ghost not in removed
    ]
