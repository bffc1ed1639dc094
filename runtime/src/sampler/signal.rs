//! The timer that interrupts a thread, and its handler. All of the sampler's `unsafe` is here.
#![allow(unsafe_code)]

use std::{ffi::c_void, io, mem::MaybeUninit, ptr, time::Duration};

use framehop::UnwindRegsNative;

use super::recorder::{Interrupted, Recorder};

/// Sends SIGPROF to the thread that made it, by the wall clock: a CPU-time clock would tick no faster
/// than the kernel does.
#[derive(Debug)]
pub(crate) struct Timer(libc::timer_t);

impl Timer {
    pub(super) fn start(period: Duration) -> io::Result<Self> {
        let checked = |status| if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) };
        let period =
            libc::timespec { tv_sec: period.as_secs() as _, tv_nsec: period.subsec_nanos().into() };
        // SAFETY: all zeros is a valid value of both structures, each pointer is to a live local, and
        // the handler has the signature that `SA_SIGINFO` asks for.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) =
                (handle as *const () as usize, libc::SA_SIGINFO | libc::SA_RESTART);
            checked(libc::sigaction(libc::SIGPROF, &action, ptr::null_mut()))?;
            let (mut event, mut id): (libc::sigevent, _) =
                (std::mem::zeroed(), MaybeUninit::uninit());
            (event.sigev_notify, event.sigev_signo, event.sigev_notify_thread_id) =
                (libc::SIGEV_THREAD_ID, libc::SIGPROF, libc::gettid());
            checked(libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, id.as_mut_ptr()))?;
            let timer = Self(id.assume_init());
            checked(libc::timer_settime(
                timer.0,
                0,
                &libc::itimerspec { it_interval: period, it_value: period },
                ptr::null_mut(),
            ))?;
            Ok(timer)
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the timer is this value's own, and is deleted once.
        unsafe { libc::timer_delete(self.0) };
    }
}

/// It allocates nothing and waits for no lock, so it may interrupt anything, the allocator included.
extern "C" fn handle(_: i32, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(recorder) = Recorder::of_this_thread() else {
        return;
    };
    // SAFETY: the kernel passes both structures for the time of the call. In a timer's `siginfo_t`,
    // the count of missed ticks is the sixth 32-bit word.
    let (missed, machine) = unsafe {
        (info.cast::<u32>().add(5).read(), &(*context.cast::<libc::ucontext_t>()).uc_mcontext)
    };
    let (place, stack, registers) = registers(machine);
    let mut read = |address: u64| {
        let within = address >= stack.saturating_sub(RED_ZONE)
            && address.saturating_add(8) <= recorder.stack_top();
        // SAFETY: all from the interrupted frame up to the frame that started the sampling is this
        // thread's own stack, and is mapped.
        within.then(|| unsafe { (address as *const u64).read_unaligned() }).ok_or(())
    };
    recorder.record(Interrupted { place, registers, ticks: u64::from(missed) + 1 }, &mut read);
}

/// What a leaf function may use below the stack pointer.
const RED_ZONE: u64 = 128;

/// The program counter, the stack pointer, and what the unwinder needs.
#[cfg(target_arch = "x86_64")]
fn registers(machine: &libc::mcontext_t) -> (u64, u64, UnwindRegsNative) {
    let [ip, sp, bp] = [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP]
        .map(|register| machine.gregs[register as usize] as u64);
    (ip, sp, UnwindRegsNative::new(ip, sp, bp))
}

#[cfg(target_arch = "aarch64")]
fn registers(machine: &libc::mcontext_t) -> (u64, u64, UnwindRegsNative) {
    (machine.pc, machine.sp, UnwindRegsNative::new(machine.regs[30], machine.sp, machine.regs[29]))
}
