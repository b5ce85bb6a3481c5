//! The wrong lines.

pub struct Edit {
    /// A variant of `specimens::gallery::Change`.
    pub when: &'static str,
    pub modules: &'static [&'static str],
    /// Text that occurs once in each module, with the expression to replace between `«` and `»`.
    pub at: &'static str,
    pub wrong: &'static str,
}

/// Harris's list and Michael's.
const MARKED: &str = "marked_list";
const ORVYY: &str = "orvyy_set";
const CAS: &str = "vechev_yahav_cas_set";
const DCAS: &str = "vechev_yahav_dcas_set";

pub const EDITS: &[Edit] = &[
    Edit { when: "Null", modules: &[DCAS], at: "if «curr.is_null()» {", wrong: "false" },
    Edit {
        when: "NoLink",
        modules: &[MARKED, ORVYY, CAS, DCAS],
        at: "«new.next.store(curr, Relaxed)»",
        wrong: "",
    },
    Edit {
        when: "Cycle",
        modules: &[MARKED, ORVYY, CAS, DCAS],
        at: "new.next.store(«curr», Relaxed)",
        wrong: "pred",
    },
    Edit {
        when: "LinkMarked",
        modules: &[MARKED],
        at: "new.next.store(«curr», Relaxed)",
        wrong: "curr.marked()",
    },
    Edit {
        when: "LinkMarked",
        modules: &[ORVYY],
        at: "«new.next.store(curr, Relaxed)»",
        wrong: "new.next.store(curr, Relaxed); new.marked.set(true)",
    },
    Edit {
        when: "WrongKey",
        modules: &[ORVYY, CAS],
        at: "if «curr».key.get() >= key",
        wrong: "pred",
    },
    Edit { when: "WrongKey", modules: &[MARKED], at: "if «curr».key.get() < key", wrong: "pred" },
    Edit {
        when: "WrongKey",
        modules: &[MARKED],
        at: "else if «curr».key.get() >= key",
        wrong: "pred",
    },
    Edit {
        when: "IgnoredMark",
        modules: &[MARKED, CAS],
        at: "«pred.next.cas(curr, new, SeqCst)»",
        wrong: "pred.next.cas(curr, new, SeqCst) || pred.next.cas(curr.marked(), new.marked(), SeqCst)",
    },
    Edit {
        when: "IgnoredMark",
        modules: &[ORVYY],
        at: "if «!pred.marked.get()» && pred.next",
        wrong: "true",
    },
    Edit {
        when: "Duplicate",
        modules: &[MARKED, ORVYY, CAS, DCAS],
        at: "if «curr.key.get() == key» {",
        wrong: "false",
    },
    Edit {
        when: "StrayMark",
        modules: &[MARKED, CAS],
        at: "pred.next.cas(curr, «new», SeqCst)",
        wrong: "new.marked()",
    },
    Edit {
        when: "StrayMark",
        modules: &[ORVYY],
        at: "«pred.next.store(new, Release)»",
        wrong: "pred.marked.set(true); pred.next.store(new, Release)",
    },
    Edit {
        when: "NoMark",
        modules: &[MARKED],
        at: "«curr.next.cas(next, next.marked(), SeqCst)»",
        wrong: "if pred.next.cas(curr, next, SeqCst) { commit(); unsafe { curr.retire(guard) }; return true } false",
    },
    Edit {
        when: "NoMark",
        modules: &[CAS],
        at: "«curr.next.cas(next, next.marked(), Relaxed)»",
        wrong: "true",
    },
    Edit { when: "NoMark", modules: &[ORVYY], at: "«curr.marked.set(true)»", wrong: "" },
    Edit {
        when: "RotationInPlace",
        modules: &["femrs_tree"],
        at: "«Node::new(key, node.deleted.load(Relaxed), children)»",
        wrong: "node.child(up).store(children[up], Release); node",
    },
    Edit {
        when: "RotationInPlace",
        modules: &["femrs_tree"],
        at: "«parent.towards(key).store(riser, Release)»",
        wrong: "return parent.towards(key).store(riser, Release)",
    },
    Edit {
        when: "TombstoneDroppedEarly",
        modules: &["multicopy_map"],
        at: "&& «lower.successor(key).is_none()»",
        wrong: "true",
    },
    Edit {
        when: "UnlinkBeforeMark",
        modules: &["lazy_set"],
        at: "«curr.marked.store(true, SeqCst)»",
        wrong: "pred.next.store(curr.next.load(Relaxed, guard), Release)",
    },
    Edit {
        when: "UnlinkBeforeMark",
        modules: &["lazy_set"],
        at: "«pred.next.store(curr.next.load(Relaxed, guard), Release)»",
        wrong: "curr.marked.store(true, SeqCst)",
    },
    Edit {
        when: "UnlinkAndUnlockBeforeMark",
        modules: &["lazy_set"],
        at: "«curr.marked.store(true, SeqCst)»",
        wrong: "pred.next.store(curr.next.load(Relaxed, guard), Release)",
    },
    Edit {
        when: "UnlinkAndUnlockBeforeMark",
        modules: &["lazy_set"],
        at: "«pred.next.store(curr.next.load(Relaxed, guard), Release)»",
        wrong: "drop(_locks); curr.marked.store(true, SeqCst)",
    },
    // The rest are no faults: they take checks away.
    Edit {
        when: "OnlyResults",
        modules: &["link"],
        at: "«memory::allocate(node)»",
        wrong: "super::collector::allocate(node)",
    },
    Edit {
        when: "OnlyResults",
        modules: &["link"],
        at: "«guard.retire(self.unmarked().0)»",
        wrong: "",
    },
    Edit {
        when: "OnlyResults",
        modules: &["link"],
        at: "«memory::free(self.unmarked().0)»",
        wrong: "",
    },
    Edit {
        when: "OnlyResults",
        modules: &["link"],
        at: "«vec![Ptr(self.0, PhantomData)]»",
        wrong: "return unsafe { super::collector::free_all() }",
    },
    Edit {
        when: "OnlyResults",
        modules: &["multicopy_map"],
        at: "in «self.newest.lock().unwrap()».iter()",
        wrong: "return Ok(())",
    },
];
