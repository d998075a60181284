"""Run by test_targets.py in a process of its own, since numba chooses its CPU once.

With a path, it saves what the kernels give. With none, it prints their assembly for 64-bit Arm.
"""

import sys
from unittest import mock

import numpy as np


def results():
    """The operations that are written for each instruction set, and the kernels that lean on them most."""
    from plcflow import simd
    from plcflow.blocks.coding.convolutional.code import ConvCode
    from plcflow.blocks.coding.convolutional.search import ViterbiSearch

    @simd.kernel(flush_denormals=True)
    def special(x, integers, inverses):
        v = simd.load(x, 0, 64)
        small = simd.narrow(v * 9, np.uint8)
        simd.store(integers, 0, simd.average(simd.lookup(simd.iota(16, np.uint8) * 17, small & 15), small))
        simd.store(integers, 64, simd.convert(simd.from_bits(simd.to_bits(v > 0) >> 1, 64), np.uint8))
        simd.store(inverses, 0, simd.reciprocal(v))

    llrs = np.random.default_rng(1).normal(2, 2, (35, 212)).astype(np.float32)
    integers, inverses = np.zeros(128, np.uint8), np.zeros(64, np.float32)
    special(llrs[0], integers, inverses)
    bits, reliabilities = ViterbiSearch(ConvCode(["171", "133"]), 100, soft=True).decode(llrs)
    normals = simd.GaussianStream(np.random.default_rng(1)).draw(3000)
    return {
        "bytes": simd.lanes(np.uint8),
        "integers": integers,
        "inverses": inverses,
        "bits": bits,
        "reliabilities": reliabilities,
        "normals": normals,
    }


def print_for_arm():
    """Have numba build each kernel's IR as for NEON, and hand it to LLVM's Arm back end in place of running it."""
    import llvmlite.binding as llvm
    import numba

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()

    def linked(library, *_):
        library.finalize()
        return [].append  # in place of machine code, numba takes any builtin that is unique

    def lower(kernel, *arguments):
        signature = tuple(map(numba.typeof, arguments))
        kernel._callee.compile(signature)
        module = llvm.parse_assembly(kernel._callee.inspect_llvm(signature))
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        print(kernel, machine.emit_assembly(module))
        return np.size(arguments[0], 0) if np.ndim(arguments[0]) else 0  # to `quantise`'s caller, every frame fits

    with mock.patch("plcflow.simd._target.instruction_set", return_value="neon"):
        from plcflow.simd import _codegen_type, _denormals, _kernel, _target

        _target._native_instruction_set.cache_clear()
        _codegen_type.instruction_set = _target.instruction_set
        _kernel.Kernel.__call__ = lower
        # Nothing may reach the x86 back end.
        with (
            np.errstate(all="ignore"),
            mock.patch("numba.core.codegen.JITCodeLibrary._finalize_specific"),
            mock.patch("numba.core.cpu.CPUContext.get_executable", side_effect=linked),
        ):
            results()
            lower(_kernel.kernel(_denormals._swap), True)


if __name__ == "__main__":
    if sys.argv[1:]:
        np.savez(sys.argv[1], **results())
    else:
        print_for_arm()
