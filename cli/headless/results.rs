//! What a run of tests prints, in the shape that `cargo test` has.

use std::time::Duration;

use anstyle::{AnsiColor, Style};

use super::testing::Verdict;
use crate::terminal::{File, Shell, render};
use crate::words::counted;

pub struct Results<'a> {
    /// Each with its test's name.
    pub verdicts: Vec<(&'a str, Verdict)>,
    pub filtered_out: usize,
    pub time: Duration,
}

impl<'a> Results<'a> {
    pub fn failed(&self) -> impl Iterator<Item = &(&'a str, Verdict)> {
        self.verdicts.iter().filter(|(_, verdict)| !verdict.passed())
    }

    /// What a test printed is shown if it failed, or with `nocapture`.
    pub fn text(&self, files: &[File], nocapture: bool, shell: &Shell) -> String {
        let is_styled = shell.styles_output();
        let explained = |verdict: &Verdict| -> String {
            verdict.diagnostics.iter().map(|diagnostic| render(diagnostic, files, is_styled) + "\n\n").collect()
        };
        let mut text = String::new();
        for (name, verdict) in &self.verdicts {
            let (word, cycles) = (result(verdict.passed(), is_styled), counted(verdict.cycles.0 as usize, "cycle"));
            if !shell.is_quiet() {
                text += &format!("test {name} ... {word} ({cycles})\n");
            }
            if verdict.passed() {
                text.extend(nocapture.then(|| whole_lines(&verdict.printed)));
                text += &explained(verdict);
            }
        }
        let failures = self.failed().count();
        if failures > 0 {
            text += "\nfailures:\n\n";
            for (name, verdict) in self.failed() {
                text += &format!("---- {name} stdout ----\n{}{}", whole_lines(&verdict.printed), explained(verdict));
            }
            text += "failures:\n";
            text.extend(self.failed().map(|(name, _)| format!("    {name}\n")));
        }
        text + &format!(
            "\ntest result: {}. {} passed; {failures} failed; {} filtered out; finished in {:.2}s\n\n",
            result(failures == 0, is_styled),
            self.verdicts.len() - failures,
            self.filtered_out,
            self.time.as_secs_f64()
        )
    }
}

fn result(passed: bool, is_styled: bool) -> String {
    let (word, color) = if passed { ("ok", AnsiColor::Green) } else { ("FAILED", AnsiColor::Red) };
    let style = if is_styled { color.on_default() } else { Style::new() };
    format!("{style}{word}{style:#}")
}

fn whole_lines(text: &str) -> String {
    text.lines().map(|line| format!("{line}\n")).collect()
}
