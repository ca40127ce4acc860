"""Gymnasium environments on the compiled engine. Importing this package registers them."""

try:
    import gymnasium
except ModuleNotFoundError:
    raise ImportError("mmassoc.gym needs Gymnasium: install mmassoc with its [gym] extra") from None

from mmassoc.gym.single import AssociationEnv
from mmassoc.gym.vector import AssociationVectorEnv

__all__ = ["AssociationEnv", "AssociationVectorEnv"]

gymnasium.register(
    "mmassoc/Association-v0",
    entry_point="mmassoc.gym:AssociationEnv",
    vector_entry_point="mmassoc.gym:AssociationVectorEnv",
)
