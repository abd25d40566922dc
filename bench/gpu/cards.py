"""Cards that XLA's GPU compiler can compile for, on a machine that has none. Nothing can be run.

It needs JAX's CUDA plugin and ptxas, which `make gpu` provides.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxsat.core.errors import DeviceError

_GIGABYTES, _KIBIBYTES = 10**9, 1 << 10
_JAXS_SHARE = 0.75  # of the memory, by default


@dataclass(frozen=True)
class Card:
    """From NVIDIA's data sheets for the SXM cards with 80 GB."""

    name: str
    generation: int  # the compute capability
    n_cores: int
    units_a_core: int
    gigahertz: float
    bytes_a_second: int
    cache_mebibytes: int
    shared_kibibytes: int  # of a core

    @property
    def memory(self) -> int:
        """That which JAX takes."""
        return int(_JAXS_SHARE * 80 * _GIGABYTES)

    @cached_property
    def device(self) -> Any:
        import jax
        from jax.experimental import topologies

        shared = self.shared_kibibytes * _KIBIBYTES
        facts = {
            "core_count": self.n_cores,
            "fpus_per_core": self.units_a_core,
            "clock_rate_ghz": self.gigahertz,
            "memory_bandwidth": self.bytes_a_second,
            "device_memory_size": 80 * _GIGABYTES,
            "l2_cache_size": self.cache_mebibytes << 20,
            "shared_memory_per_core": shared,
            "shared_memory_per_block_optin": shared - _KIBIBYTES,
            "shared_memory_per_block": 48 * _KIBIBYTES,
            "cuda_compute_capability": f"{{ major: {self.generation} }}",
            "threads_per_warp": 32,
            "threads_per_block_limit": 1024,
            "threads_per_core_limit": 2048,
            "block_dim_limit_x": 2**31 - 1,
        }
        facts |= {f"block_dim_limit_{axis}": 2**16 - 1 for axis in "yz"}
        facts |= {f"registers_per_{owner}_limit": 2**16 for owner in ("core", "block")}
        listed = " ".join(f"{name}: {value}" for name, value in facts.items())
        target = (
            f'platform_name: "CUDA" device_description_str: "{self.name}" '
            f"dnn_version_info {{ major: 9 minor: 12 }} gpu_device_info {{ {listed} }}"
        )
        jax.devices()  # this is what loads the plugin
        try:
            topology = topologies.get_topology_desc(
                "", "cuda", target_config=target, topology="1x1x1"
            )
        except (RuntimeError, NotImplementedError) as error:
            raise DeviceError(f"this needs JAX's CUDA plugin; use make gpu ({error})") from None
        return topology.devices[0]


A100 = Card("A100", 8, 108, 64, 1.41, 2039 * _GIGABYTES, 40, 164)
H100 = Card("H100", 9, 132, 128, 1.98, 3352 * _GIGABYTES, 50, 228)
