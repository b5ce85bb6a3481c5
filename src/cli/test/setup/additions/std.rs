//! Added to `std` as `std::ghostlin`: what the hooks need of std's insides.

#![stable(feature = "rust1", since = "1.0.0")]

use core::ghostlin::{Operation, request};

use crate::path::Path;
use crate::{backtrace_rs, fmt, panic, thread};

type Visit<'a> = &'a mut dyn FnMut(&str, Option<&Path>, u32, u32);

unsafe extern "Rust" {
    safe fn __ghostlin_explore(
        test: &(dyn Fn(&mut dyn FnMut(&str)) + Sync),
        end_thread: fn(),
        resolve: fn(usize, Visit<'_>),
    ) -> !;
}

/// Explores a test, which passes the reason for a failure to its argument, and exits.
#[stable(feature = "rust1", since = "1.0.0")]
pub fn explore(name: &str, test: &(dyn Fn(&mut dyn FnMut(&str)) + Sync)) -> ! {
    // What std sets up on its first spawn would otherwise be raced for in every execution.
    let _ = thread::spawn(|| ()).join();
    let named = |fail: &mut dyn FnMut(&str)| {
        thread::name_current(name);
        test(fail);
    };
    __ghostlin_explore(&named, crate::rt::thread_cleanup, resolve)
}

/// Shows the function, file, line and column of each frame at a return address, innermost first.
fn resolve(address: usize, visit: Visit<'_>) {
    let show = |symbol: &backtrace_rs::Symbol| {
        let name = symbol.name().map(|name| format!("{name:#}")).unwrap_or_default();
        visit(&name, file(symbol), symbol.lineno().unwrap_or(0), symbol.colno().unwrap_or(0));
    };
    // SAFETY: only the thread that writes the report resolves addresses.
    unsafe { backtrace_rs::resolve_unsynchronized(crate::ptr::without_provenance_mut(address), show) }
}

fn file(symbol: &backtrace_rs::Symbol) -> Option<&Path> {
    match symbol.filename_raw()? {
        backtrace_rs::BytesOrWideString::Bytes(bytes) => str::from_utf8(bytes).ok().map(Path::new),
        _ => None,
    }
}

/// Prints without a lock, which would order the threads that print.
pub(crate) fn print(text: fmt::Arguments<'_>) {
    let text = fmt::format(text);
    request(Operation::Print, text.as_ptr(), text.len() as u64);
}

pub(crate) fn note_panic(info: &panic::PanicHookInfo<'_>) {
    let message = info.payload_as_str().unwrap_or("a value that is not text");
    request(Operation::Panic, message.as_ptr(), message.len() as u64);
}
