//! Diverts the guest's calls of shared libraries.
//!
//! The binary reaches each imported function through a slot that the dynamic linker has filled.
//! Each slot is pointed at a stub, which sends the host on to the function and the guest to a
//! handler. So no call of libc, or of any other shared library, goes unnoticed.

use std::arch::naked_asm;
use std::ffi::{CStr, c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{io, mem, slice};

use crate::linked::gate::{self, test_guest};
use crate::linked::global::Global;
use crate::linked::run;

const MAX_IMPORTS: usize = 4096;
const STUB_BYTES: usize = 16;

/// By stub: the real function, and the guest's handler.
static TARGETS: [[AtomicUsize; 2]; MAX_IMPORTS] =
    [const { [const { AtomicUsize::new(0) }; 2] }; MAX_IMPORTS];
static NAMES: Global<Vec<&'static str>> = Global::new();

pub enum Treatment {
    /// The guest calls it as it is.
    Real,
    /// The address of a C function that takes the same arguments, and returns a `Reply`.
    Handled(usize),
    /// It ends the search, with no verdict.
    Refused,
}

/// `MAX_IMPORTS` stubs, each of which puts the offset of its targets into `r10`.
#[unsafe(naked)]
extern "C" fn stubs() {
    naked_asm!(
        ".set .Lghostlin_import, 0",
        ".rept {count}",
        // `mov r10d` and `jmp`, in their long forms, and padding.
        ".byte 0x41, 0xba; .long .Lghostlin_import * 16",
        ".byte 0xe9; .long 2f - . - 4",
        ".fill 5, 1, 0xcc",
        ".set .Lghostlin_import, .Lghostlin_import + 1",
        ".endr",
        "2:",
        test_guest!(),
        "lea r11, [rip + {targets}]",
        "jne 3f",
        "jmp [r11 + r10]",
        "3: mov rax, [r11 + r10 + 8]",
        "jmp {pass}",
        count = const MAX_IMPORTS,
        targets = sym TARGETS,
        pass = sym gate::pass,
    )
}

extern "C" fn refuse() -> ! {
    let name = NAMES.with(|names| names[gate::context().import / size_of_val(&TARGETS[0])]);
    run::refuse(format!("a call of `{name}`"))
}

pub fn install(treatment: fn(&str, &str) -> Treatment) -> Result<(), String> {
    for (name, slot) in slots() {
        // SAFETY: the dynamic linker has filled the slot, and it is aligned.
        let slot = unsafe { AtomicUsize::from_ptr(slot as *mut usize) };
        let real = slot.load(Relaxed);
        let handler = match treatment(name, library_of(real)) {
            _ if real == 0 => continue,
            Treatment::Real => continue,
            Treatment::Handled(handler) => handler,
            Treatment::Refused => refuse as *const () as usize,
        };
        let stub = NAMES.with(|names| {
            names.push(name);
            names.len() - 1
        });
        let targets = TARGETS.get(stub).ok_or("the binary imports too many functions")?;
        targets[0].store(real, Relaxed);
        targets[1].store(handler, Relaxed);
        make_writable(slot.as_ptr() as usize)
            .map_err(|error| format!("the binary's calls of libc cannot be diverted: {error}"))?;
        slot.store(stubs as *const () as usize + stub * STUB_BYTES, Relaxed);
    }
    Ok(())
}

fn make_writable(address: usize) -> io::Result<()> {
    let page = (address & !4095) as *mut c_void;
    // SAFETY: the page holds data, and loses no permission.
    match unsafe { libc::mprotect(page, 4096, libc::PROT_READ | libc::PROT_WRITE) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

fn library_of(function: usize) -> &'static str {
    // SAFETY: the structure holds only pointers. A library's name lasts while it is loaded.
    unsafe {
        let mut info: libc::Dl_info = mem::zeroed();
        let is_known = libc::dladdr(function as *const _, &mut info) != 0;
        if is_known { CStr::from_ptr(info.dli_fname).to_str().unwrap_or_default() } else { "" }
    }
}

/// Where the binary is loaded, and its program headers.
fn binary() -> (usize, &'static [libc::Elf64_Phdr]) {
    unsafe extern "C" fn first(
        info: *mut libc::dl_phdr_info,
        _: usize,
        copy: *mut c_void,
    ) -> c_int {
        // SAFETY: both point to that structure.
        unsafe { copy.cast::<libc::dl_phdr_info>().write(info.read()) };
        1
    }
    // SAFETY: the first object is the binary, whose headers stay mapped.
    unsafe {
        let mut info: libc::dl_phdr_info = mem::zeroed();
        libc::dl_iterate_phdr(Some(first), (&raw mut info).cast());
        (info.dlpi_addr as usize, slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()))
    }
}

/// The name and the slot of each function that the binary imports, from its ELF relocations.
fn slots() -> Vec<(&'static str, usize)> {
    const STRINGS: usize = 5;
    const SYMBOLS: usize = 6;
    /// The tags of each table of relocations, and of its size.
    const TABLES: [(usize, usize); 2] = [(7, 8), (23, 2)];
    /// `R_X86_64_64`, `GLOB_DAT` and `JUMP_SLOT`.
    const POINTERS: [usize; 3] = [1, 6, 7];
    /// `STT_OBJECT` and `STT_TLS`.
    const DATA: [u8; 2] = [1, 6];

    let (base, headers) = binary();
    let dynamic = headers.iter().find(|header| header.p_type == libc::PT_DYNAMIC);
    let Some(dynamic) = dynamic else { return Vec::new() };
    let mut slots = Vec::new();
    // SAFETY: these are the tables that the dynamic linker has used, laid out as the ELF standard
    // says. It has made the addresses in the dynamic section absolute.
    unsafe {
        let start = (base + dynamic.p_vaddr as usize) as *const [usize; 2];
        let entries = slice::from_raw_parts(start, dynamic.p_memsz as usize / 16);
        let entry = |tag| entries.iter().find(|it| it[0] == tag).map_or(0, |it| it[1]);
        for (table, size) in TABLES.into_iter().filter(|&(table, _)| entry(table) != 0) {
            let relocations = entry(table) as *const [usize; 3];
            for &[offset, info, addend] in slice::from_raw_parts(relocations, entry(size) / 24) {
                let symbol = &*(entry(SYMBOLS) as *const libc::Elf64_Sym).add(info >> 32);
                let is_import = symbol.st_shndx == 0 && !DATA.contains(&(symbol.st_info & 15));
                if POINTERS.contains(&(info & 0xffff_ffff)) && addend == 0 && is_import {
                    let name = CStr::from_ptr((entry(STRINGS) + symbol.st_name as usize) as _);
                    slots.push((name.to_str().unwrap_or_default(), base + offset));
                }
            }
        }
    }
    slots
}
