//! A place for what the layers above derive from a forecast, so that this one need not name it.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// Holds at most one value of each type.
#[derive(Default)]
pub(super) struct Cache(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Cache {
    pub fn get<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        values.iter().find_map(|value| value.clone().downcast().ok()).unwrap_or_else(|| {
            let value = Arc::<T>::default();
            values.push(value.clone());
            value
        })
    }
}
