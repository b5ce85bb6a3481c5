//! Progress bars, which show only on a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

fn styled(bar: ProgressBar, template: &str, label: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let bar =
        bar.with_style(style).with_prefix(label.to_owned()).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// For work of a known length.
pub fn bar(len: u64, label: &str) -> ProgressBar {
    styled(ProgressBar::new(len), "{prefix} {bar:24} {pos}/{len} {elapsed} {wide_msg}", label)
}

/// For work of an unknown length.
pub fn spinner(label: &str) -> ProgressBar {
    styled(ProgressBar::no_length(), "{spinner} {prefix} {elapsed} {wide_msg}", label)
}
