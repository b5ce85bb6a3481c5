//! Turns a crash of the guest into a fault.

use std::ffi::{c_int, c_void};
use std::mem;

use crate::linked::gate::{self, Frame};
use crate::linked::global::Global;
use crate::linked::memory::space;
use crate::linked::run::{self, Ending, Fault, RUN};

/// Stands for the frame that the gate would have left.
static FRAME: Global<Frame> = Global::new();

pub fn install() {
    // The engine installs handlers of its own at this call, which must not come before ours.
    let _ = std::thread::spawn(ghostlin_engine::panics::silence).join();
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
        // SAFETY: the handler has the signature that the flags call for. Std has given each of its
        // threads a stack for signals.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = handle as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

/// Makes the thread go on in `report`, as if the guest had called that hook.
unsafe extern "C" fn handle(signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    let was_guest = gate::leave_guest();
    // SAFETY: a hook that holds the run is accessing memory for the guest, and is abandoned.
    let was_hook = unsafe { RUN.reclaim() };
    if !was_guest && !was_hook {
        // SAFETY: the host has crashed. It does so again on return, and the process ends.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
        return;
    }
    // SAFETY: the kernel passes the interrupted thread's context.
    let registers = unsafe { &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs };
    let [rip, rsp, rbp, rdi, rsi] =
        [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP, libc::REG_RDI, libc::REG_RSI]
            .map(|it| it as usize);
    let stack_pointer = if was_guest { registers[rsp] as usize } else { gate::context().frame };
    if was_guest {
        let frame = FRAME.with(|frame| {
            // An address is looked up as a return address, which follows its instruction.
            frame.return_address = registers[rip] as usize + 1;
            frame.frame_pointer = registers[rbp] as usize;
            &raw const *frame as usize
        });
        gate::update_context(|context| context.frame = frame);
    }
    (registers[rdi], registers[rsi]) = (signal.into(), stack_pointer as i64);
    registers[rsp] = gate::context().host_stack as i64 - 8;
    registers[rip] = report as *const () as i64;
}

extern "C" fn report(signal: c_int, stack_pointer: usize) -> ! {
    let has_overflowed = stack_pointer < space::stack(gate::context().thread).start + 4096;
    let (kind, reason) = match signal {
        libc::SIGILL => ("crash", "runs an illegal instruction"),
        libc::SIGFPE => ("crash", "makes an arithmetic error"),
        _ if has_overflowed => ("crash", "overflows its stack"),
        _ => ("invalid access", "reaches memory that it has no right to"),
    };
    let place = run::with(|run| {
        run.reach_stack(stack_pointer);
        run.place()
    });
    run::stop(Ending::Fault(Fault::Crash { kind, reason, place }))
}
