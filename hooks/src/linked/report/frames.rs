//! Return addresses as functions and lines.

use std::fmt;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::protocol::STD_ROOT;

/// Shows the function, file, line and column of each frame at a return address, innermost first.
pub type Resolve = fn(usize, &mut dyn FnMut(&str, Option<&Path>, u32, u32));

pub struct Frame {
    pub function: String,
    pub file: String,
    line: u32,
    column: u32,
}

impl Frame {
    fn is_std(&self) -> bool {
        self.file.starts_with(STD_ROOT)
    }

    /// The last two parts of its function's name, without generics: `Mutex::lock`.
    pub fn short_name(&self) -> String {
        // A trait's method is `<Type as Trait>::method`.
        let name = self.function.strip_prefix('<').unwrap_or(&self.function);
        let name = match name.split_once(" as ").zip(name.rsplit_once(">::")) {
            Some(((owner, _), (_, method))) => format!("{owner}::{method}"),
            None => name.to_owned(),
        };
        let mut depth = 0_u32;
        let is_outside = |&letter: &char| {
            let was_outside = depth == 0;
            depth = (depth + u32::from(letter == '<')).saturating_sub(u32::from(letter == '>'));
            was_outside && !matches!(letter, '<' | '>')
        };
        let plain: String = name.chars().filter(is_outside).collect();
        let parts: Vec<_> = plain.split("::").filter(|part| !part.is_empty()).collect();
        parts[parts.len().saturating_sub(2)..].join("::")
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)?;
        if self.column > 0 { write!(f, ":{}", self.column) } else { Ok(()) }
    }
}

/// A call stack, innermost first.
pub struct Stack {
    /// The frames of std that the rest have called.
    pub in_std: Vec<Rc<Frame>>,
    /// The frames of the test and its dependencies.
    pub outside: Vec<Rc<Frame>>,
}

pub struct Symbols<'a> {
    resolve: Resolve,
    workspace: &'a Path,
    known: FxHashMap<usize, Vec<Rc<Frame>>>,
}

impl<'a> Symbols<'a> {
    pub fn new(resolve: Resolve, workspace: &'a Path) -> Self {
        Self { resolve, workspace, known: FxHashMap::default() }
    }

    pub fn stack(&mut self, addresses: &[usize]) -> Stack {
        let mut stack = Stack { in_std: Vec::new(), outside: Vec::new() };
        for &address in addresses {
            let frames = self.known.entry(address).or_insert_with(|| frames(self.resolve, address));
            for frame in frames {
                match frame.is_std() {
                    true if stack.outside.is_empty() => stack.in_std.push(Rc::clone(frame)),
                    true => {}
                    false => stack.outside.push(Rc::clone(frame)),
                }
            }
        }
        stack
    }

    /// The innermost frame of the user's own code, if there is one.
    pub fn own_frame<'s>(&self, stack: &'s Stack) -> Option<&'s Frame> {
        let is_own = |frame: &&Rc<Frame>| Path::new(&frame.file).starts_with(self.workspace);
        stack.outside.iter().find(is_own).map(|frame| &**frame)
    }

    /// The name of the static that holds `address`.
    pub fn static_name(&self, address: usize) -> Option<String> {
        let mut name = None;
        (self.resolve)(address + 1, &mut |symbol, _, _, _| name = Some(symbol.to_owned()));
        name?.rsplit("::").next().filter(|name| !name.is_empty()).map(str::to_owned)
    }
}

/// Frames without a file, such as the hooks' own, are left out.
fn frames(resolve: Resolve, address: usize) -> Vec<Rc<Frame>> {
    let mut frames = Vec::new();
    resolve(address, &mut |function, file, line, column| {
        let file = file.map(|file| file.display().to_string());
        let frame = |file| Frame { function: function.to_owned(), file, line, column };
        frames.extend(file.map(frame).map(Rc::new));
    });
    frames
}

#[test]
fn a_short_name_has_the_type_and_the_method() {
    let short = |function: &str| {
        Frame { function: function.into(), file: String::new(), line: 0, column: 0 }.short_name()
    };
    assert_eq!(short("std::sync::poison::mutex::Mutex<T>::lock"), "Mutex::lock");
    assert_eq!(short("<std::sync::mpsc::Sender<a::B<c::D>>>::send"), "Sender::send");
    assert_eq!(short("<alloc::sync::Arc<T,A> as core::ops::drop::Drop>::drop"), "Arc::drop");
    assert_eq!(short("core::ptr::drop_in_place::<alloc::boxed::Box<u8>>"), "ptr::drop_in_place");
}
