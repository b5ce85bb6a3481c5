// Added to `std::thread`.

pub(crate) fn name_current(name: &str) {
    let _ = current::set_current(Thread::new(ThreadId::new(), Some(name.into())));
}
