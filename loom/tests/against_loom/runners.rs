//! Running a program, by the same text, on loom and on `ghostlin-loom`.

macro_rules! runner {
    ($module:ident, $loom:ident) => {
        pub mod $module {
            use std::collections::BTreeSet;
            use std::panic::{self, AssertUnwindSafe};
            use std::rc::Rc;
            use std::sync::atomic::Ordering::Relaxed;
            use std::sync::{Arc, Mutex as StdMutex};

            use $loom::sync::atomic::{AtomicU64, fence};
            use $loom::sync::{Mutex, mpsc};
            use $loom::thread::{self, yield_now};

            use crate::reference::program::*;

            struct Shared {
                program: Arc<Program>,
                atomics: [AtomicU64; ATOMICS],
                mutex: Mutex<()>,
                sender: mpsc::Sender<u64>,
                receiver: mpsc::Receiver<u64>,
            }

            impl Shared {
                fn run(&self, mut code: &[Instruction], results: &mut Vec<u64>) {
                    while let Some((&instruction, rest)) = code.split_first() {
                        if let Op::Hold(lock, length) = instruction.op {
                            let inside;
                            (inside, code) = rest.split_at(length.min(rest.len()));
                            let guard = match lock {
                                Lock::Mutex => self.mutex.lock().ok(),
                                _ => self.mutex.try_lock().ok(),
                            };
                            results.push(guard.is_some().into());
                            guard.inspect(|_| self.run(inside, results));
                        } else {
                            let result = self.perform(instruction);
                            results.extend(result);
                            code =
                                &rest[usize::from(instruction.op.skips(result)).min(rest.len())..];
                        }
                    }
                }

                fn perform(&self, instruction: Instruction) -> Option<u64> {
                    let (at, load) = (&self.atomics[instruction.at], instruction.load_order());
                    let look = || {
                        Some(at.load(load)).filter(|&it| it != 0).or_else(|| (yield_now(), None).1)
                    };
                    match instruction.op {
                        Op::Store(value) => at.store(value, instruction.store_order()),
                        Op::Fence => fence(instruction.fence_order()),
                        Op::Yield => yield_now(),
                        Op::Send(value) => self.sender.send(value).unwrap(),
                        Op::Load | Op::Branch => return Some(at.load(load)),
                        Op::Add => return Some(at.fetch_add(1, instruction.order)),
                        Op::Exchange(old, new) => {
                            let result = at.compare_exchange(old, new, instruction.order, load);
                            return Some(result.unwrap_or_else(|found| found));
                        }
                        Op::Poll(rounds) => {
                            return (0..rounds).find(|_| look().is_some()).or(Some(NOTHING));
                        }
                        Op::Await(_) => return std::iter::repeat_with(look).flatten().next(),
                        Op::Recv => return self.receiver.recv().ok(),
                        Op::TryRecv => return Some(self.receiver.try_recv().unwrap_or(NOTHING)),
                        op => unreachable!("{op:?} is not compared"),
                    }
                    None
                }
            }

            fn run(program: &Arc<Program>) -> Outcome {
                let (sender, receiver) = mpsc::channel();
                let (atomics, mutex) = ([0; ATOMICS].map(AtomicU64::new), Mutex::new(()));
                let shared =
                    Rc::new(Shared { program: program.clone(), atomics, mutex, sender, receiver });
                let body = |thread: usize| {
                    let shared = shared.clone();
                    move || {
                        let mut results = Vec::new();
                        shared.run(&shared.program.threads[thread], &mut results);
                        results
                    }
                };
                let others =
                    Vec::from_iter((1..program.threads.len()).map(|it| thread::spawn(body(it))));
                let mut results = vec![body(0)()];
                results.extend(others.into_iter().map(|other| other.join().unwrap()));
                // Loom takes a message that is left for a leak.
                while shared.receiver.try_recv().is_ok() {}
                program.outcome(results, shared.atomics.iter().map(|it| it.load(Relaxed)).collect())
            }

            /// Gives the outcomes that were found, and whether the model passed.
            pub fn outcomes(program: &Program, bound: Option<usize>) -> (BTreeSet<Outcome>, bool) {
                let (program, all) =
                    (Arc::new(program.clone()), Arc::new(StdMutex::new(BTreeSet::new())));
                let (mut builder, seen) = ($loom::model::Builder::new(), all.clone());
                builder.preemption_bound = bound;
                // Loom can need hours for three threads that spin. What it has found by then will do.
                if stringify!($loom) == "loom" {
                    (builder.max_permutations, builder.checkpoint_interval) = (Some(2_000), 100);
                }
                let model = move || {
                    let outcome = run(&program);
                    seen.lock().unwrap().insert(outcome);
                };
                let has_passed =
                    panic::catch_unwind(AssertUnwindSafe(|| builder.check(model))).is_ok();
                (std::mem::take(&mut all.lock().unwrap()), has_passed)
            }
        }
    };
}

runner!(on_loom, loom);
runner!(on_ours, ghostlin_loom);
