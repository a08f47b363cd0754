//! The manual's links lead somewhere, and its commands are ones that `cubes` takes.

use crate::support::*;
use std::fs;
use std::path::{Path, PathBuf};

fn pages() -> Vec<(PathBuf, String)> {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(project.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain([project.join("README.md")]).filter(|page| page.extension().unwrap() == "md");
    pages.map(|page| (page.clone(), fs::read_to_string(page).unwrap())).collect()
}

/// As GitHub makes it from a heading.
fn anchor(heading: &str) -> String {
    let kept = heading.trim_start_matches('#').trim().replace(' ', "-").to_lowercase();
    kept.chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for (page, text) in pages() {
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = fs::read(if file.is_empty() { page.clone() } else { page.with_file_name(file) });
            let target = String::from_utf8_lossy(&target.expect(link)).into_owned();
            let mut anchors = target.lines().filter(|line| line.starts_with('#')).map(anchor);
            assert!(heading.is_empty() || anchors.any(|anchor| anchor == heading), "{page:?}: {link}");
        }
    }
}

#[test]
fn every_command_and_flag_is_known() {
    let manual = String::from_iter(pages().into_iter().map(|(_, text)| text));
    let lines = manual.split("```sh\n").skip(1).flat_map(|rest| rest.split_once("```").unwrap().0.lines());
    let commands =
        Vec::from_iter(lines.filter_map(|line| line.trim_start_matches("nohup ").strip_prefix("cubes ")));
    assert!(commands.len() > 30);
    for words in commands.into_iter().map(|line| shlex::split(line).unwrap()) {
        let arguments = words.iter().take_while(|word| !word.starts_with(['|', '>']));
        // What comes before `--help` is read first.
        Output::of(isolated(CUBES).args(arguments).arg("--help")).ok();
    }
}
