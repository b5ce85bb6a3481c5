//! The verifier. Every "linearizable" rests on this file, the model with its `Step`, and the
//! history's columns.

use smallvec::{SmallVec, smallvec};

use crate::{History, Model, Omo, Step};

/// Why the verifier refused an [`Omo`]. The number is the operation at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Rejection {
    /// The history has no such operation, or the model does not know it.
    #[error("operation {0} is unknown")]
    Unknown(usize),
    /// It is in the order twice.
    #[error("operation {0} is in the order twice")]
    Repeated(usize),
    /// It returned, but is not in the order.
    #[error("operation {0} returned, but is not in the order")]
    Missing(usize),
    /// Its place contradicts program order, its view or real time.
    #[error("the place of operation {0} contradicts happens-before")]
    OutOfOrder(usize),
    /// The model refuses it, for its result or for a synchronisation duty.
    #[error("the model refuses operation {0}")]
    Refused(usize),
    /// It is not in the generation that its place implies.
    #[error("operation {0} is in the wrong generation")]
    WrongGeneration(usize),
}

/// Replays `omo` against the definition of linearizability, in one pass.
pub(crate) fn verify<M: Model>(history: &History, model: &M, omo: &Omo) -> Result<(), Rejection> {
    let mut state = model.initial();
    let mut seen = vec![false; history.len()];
    let mut returned: SmallVec<[u32; 16]> = smallvec![0; history.threads()];
    let mut latest_call = 0;
    let mut generation = 0;

    for &op in &omo.order {
        let (Some(row), Some(Some(seat))) = (history.rows().get(op), omo.seats.get(op)) else {
            return Err(Rejection::Unknown(op));
        };
        if std::mem::replace(&mut seen[op], true) {
            return Err(Rejection::Repeated(op));
        }

        // Program order makes each thread's placed operations a prefix, so counts describe them.
        let thread = row.thread as usize;
        let in_program_order = returned[thread] >= row.rank;
        let in_view_order = (history.after_of(op).iter().enumerate())
            .all(|(other, &count)| returned.get(other).copied().unwrap_or(0) >= count);
        let in_real_time = row.ret >= latest_call;
        if !(in_program_order && in_view_order && in_real_time) {
            return Err(Rejection::OutOfOrder(op));
        }
        returned[thread] += u32::from(row.returned);
        latest_call = latest_call.max(row.call);

        let typed = crate::model::parse(model, history, op).map_err(|_| Rejection::Unknown(op))?;
        let mut step = Step::new(history, op, seat.choice, true);
        model.step(&mut state, &typed, &mut step).map_err(|_| Rejection::Refused(op))?;

        generation += u32::from(!model.is_read_only(&typed));
        if seat.generation != generation {
            return Err(Rejection::WrongGeneration(op));
        }
    }

    match (0..history.len()).find(|&op| !seen[op] && history.rows()[op].returned) {
        Some(op) => Err(Rejection::Missing(op)),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests;
