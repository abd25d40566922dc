"""The flags --prior and --given, and files whose weights cannot be used."""

import numpy as np

from jaxsat.cli.inputs import Inputs
from jaxsat.core.errors import OptionError
from jaxsat.kb.batch import KBBatch
from jaxsat.kb.evidence import WrittenPrior
from jaxsat.kb.weights import parse_probability


def parse_priors(texts: list[str] | None) -> dict[str, WrittenPrior] | None:
    return dict(map(_parse_prior, texts)) if texts else None


def with_sound_weights(kbs: KBBatch, inputs: Inputs) -> KBBatch:
    faults = [source.weight_fault for source in kbs.sources or ()]
    for fault in filter(None, faults):
        inputs.report(fault)
    return kbs[np.array([not fault for fault in faults])] if any(faults) else kbs


def _parse_prior(text: str) -> tuple[str, WrittenPrior]:
    atom, _, written = text.rpartition("=")
    if not atom or not (pair := parse_probability(written.strip())):
        raise OptionError(f"--prior takes ATOM=P with P in [0, 1], such as 1=0.2, not {text!r}")
    return atom.strip(), WrittenPrior(pair)


def split_literals(texts: list[str] | None, kbs: KBBatch) -> list[str]:
    """Split at spaces, and at commas unless they are part of a name such as P1,2."""
    names = {name for source in kbs.sources or () for name in source.atom_names.values()}
    words = (word for text in texts or () for word in text.split())
    parts = (([word] if {word, word[1:]} & names else word.split(",")) for word in words)
    return [literal for part in parts for literal in part if literal]
