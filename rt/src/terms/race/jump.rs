//! Calling compiled code so that the call can be abandoned from any depth, as with C's `setjmp` and `longjmp`.
//!
//! The compiler sees one block of assembly that is entered once and left once, and that may change every register.

use std::arch::asm;

use crate::Entry;

/// Calls `enter(code, argument)`, having stored in `landing` what [`abandon`] needs.
///
/// # Safety
/// The call must be sound, and `landing` be writable when it starts.
#[inline(always)]
pub unsafe fn call(enter: Entry, code: usize, argument: usize, landing: *mut usize) {
    // SAFETY: the registers that a block may not change are saved on the stack, above the address at which to land.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!(
            "push rbx",
            "push rbp",
            "lea rax, [rip + 2f]",
            "push rax",
            "push rax", // Keeps the stack aligned.
            "mov [rcx], rsp",
            "call rdx",
            "2:",
            "add rsp, 16",
            "pop rbp",
            "pop rbx",
            in("rdi") code, in("rsi") argument, in("rdx") enter, in("rcx") landing,
            out("r12") _, out("r13") _, out("r14") _, out("r15") _,
            clobber_abi("C"),
        );
        #[cfg(target_arch = "aarch64")]
        asm!(
            "adr x9, 2f",
            "stp x19, x29, [sp, #-32]!",
            "str x9, [sp, #16]",
            "mov x9, sp",
            "str x9, [x3]",
            "blr x2",
            "2:",
            "ldp x19, x29, [sp], #32",
            in("x0") code, in("x1") argument, in("x2") enter, in("x3") landing,
            out("x20") _, out("x21") _, out("x22") _, out("x23") _, out("x24") _,
            out("x25") _, out("x26") _, out("x27") _, out("x28") _,
            clobber_abi("C"),
        );
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        unreachable!("there is no code generator for this machine");
    }
}

/// Makes the [`call`] that stored `landing` return.
///
/// # Safety
/// That call must still be under way on this stack, and no frame since may need to be unwound.
pub unsafe fn abandon(landing: usize) -> ! {
    // SAFETY: this puts the stack back as `call` had it, and goes on at the address that it left there.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov rsp, {}", "jmp [rsp]", in(reg) landing, options(noreturn));
        #[cfg(target_arch = "aarch64")]
        asm!("mov sp, {}", "ldr x16, [sp, #16]", "br x16", in(reg) landing, options(noreturn));
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        unreachable!("there is no code generator for this machine");
    }
}
