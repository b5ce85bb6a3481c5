//! What a read of a whole set returned.

use std::sync::Arc;

use crate::Value;

/// Values in ascending order, as places in a table that many reads can share. A clone is cheap.
///
/// It cannot be named outside this crate.
#[derive(Clone, Debug)]
pub struct Members {
    table: Arc<[Value]>,
    places: Arc<Box<[u32]>>,
}

impl Members {
    pub(crate) fn of(values: &[Value]) -> Self {
        let mut table = values.to_vec();
        table.sort_unstable();
        Self::among(table.into(), (0..values.len() as u32).collect())
    }

    /// Those at `places` in `table`, which is sorted.
    pub(crate) fn among(table: Arc<[Value]>, mut places: Box<[u32]>) -> Self {
        places.sort_unstable();
        Self { table, places: Arc::new(places) }
    }

    pub(crate) fn len(&self) -> usize {
        self.places.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Value> + Clone {
        self.places.iter().map(|&place| &self.table[place as usize])
    }

    pub(crate) fn contains(&self, value: &Value) -> bool {
        self.places.binary_search_by(|&place| self.table[place as usize].cmp(value)).is_ok()
    }

    pub(crate) fn to_list(&self) -> Value {
        Value::List(self.iter().cloned().collect())
    }
}

impl PartialEq for Members {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Members {}
