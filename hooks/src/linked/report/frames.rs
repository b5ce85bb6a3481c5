//! Return addresses as functions and lines.

use std::fmt;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::protocol::STD_ROOT;

/// Shows the function, file, line and column of each frame at a return address, innermost first.
pub type Resolve = fn(usize, &mut dyn FnMut(&str, Option<&Path>, u32, u32));

const OURS: [&str; 3] = ["ghostlin::harness::", "ghostlin::model::", "ghostlin_hooks::"];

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

    /// The last two parts of its function's name: `Mutex::lock`.
    pub fn short_name(&self) -> String {
        let parts: Vec<_> = self.function.split("::").filter(|part| *part != "functions").collect();
        parts[parts.len().saturating_sub(2)..].join("::")
    }
}

/// A function's path without generics. `<Type as Trait>::method` becomes `Type::method`.
fn plain_name(symbol: &str) -> String {
    let symbol = symbol.replace("->", "");
    let (mut name, mut depth, mut is_trait) = (String::new(), 0_u32, false);
    // The brackets round a method's owner hide nothing.
    let mut is_in_owner = symbol.starts_with('<');
    for (index, letter) in symbol.char_indices().skip(is_in_owner.into()) {
        is_trait |= is_in_owner && depth == 0 && symbol[index..].starts_with(" as ");
        match letter {
            '<' => depth += 1,
            '>' if depth == 0 => (is_in_owner, is_trait) = (false, false),
            '>' => depth -= 1,
            _ if depth == 0 && !is_trait => name.push(letter),
            _ => {}
        }
    }
    name.replace("::::", "::").trim_end_matches("::").to_owned()
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        [self.line, self.column]
            .iter()
            .take_while(|it| **it > 0)
            .try_for_each(|it| write!(f, ":{it}"))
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
        // The test runner calls a test through a closure.
        if let [.., test, closure] = &stack.outside[..]
            && closure.function.strip_prefix(&test.function) == Some("::{closure#0}")
        {
            stack.outside.pop();
        }
        stack
    }

    /// The innermost frame of the user's own code, if there is one.
    pub fn own_frame<'s>(&self, stack: &'s Stack) -> Option<&'s Frame> {
        let is_own = |frame: &&Rc<Frame>| Path::new(&frame.file).starts_with(self.workspace);
        stack.outside.iter().find(is_own).map(|frame| &**frame)
    }

    /// The path of the static that holds `address`.
    pub fn static_name(&self, address: usize) -> Option<String> {
        let mut name = None;
        (self.resolve)(address + 1, &mut |symbol, _, _, _| name = Some(symbol.to_owned()));
        name.filter(|name| !name.is_empty())
    }
}

/// Ghostlin's own frames are left out. Most have no file.
fn frames(resolve: Resolve, address: usize) -> Vec<Rc<Frame>> {
    let mut frames = Vec::new();
    resolve(address, &mut |function, file, line, column| {
        let file = file.map(|file| file.display().to_string());
        let frame = |file| Frame { function: plain_name(function), file, line, column };
        let is_ours = |frame: &Frame| OURS.iter().any(|it| frame.function.starts_with(it));
        frames.extend(file.map(frame).filter(|it| !is_ours(it)).map(Rc::new));
    });
    frames
}

#[test]
fn a_name_keeps_its_type_and_loses_its_generics() {
    for (symbol, name) in [
        ("sync::Mutex<T>::lock", "sync::Mutex::lock"),
        ("<mpsc::Sender<a::B<c::D>>>::send", "mpsc::Sender::send"),
        ("<sync::Arc<T as U> as ops::Drop<V>>::drop", "sync::Arc::drop"),
        ("both::<fn() -> u8, ()>::{closure#0}", "both::{closure#0}"),
        ("ptr::drop_in_place::<Box<u8>>", "ptr::drop_in_place"),
    ] {
        assert_eq!(plain_name(symbol), name);
    }
}
