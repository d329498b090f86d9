//! The built-in reference: commands, statuses, features, finding codes and diagnoses, from the tables that decode.

mod command;
mod layout;

use std::io::Write;

use crate::frame::DiagnosisCode;
use crate::output::{Page, Screen, Tone};
use crate::protocol::names::{self, UnknownName};
use crate::protocol::{Code, Command, Feature, Status};

type List = fn(&mut Page);

const LISTS: [(&str, List); 5] = [
    ("commands", list_commands),
    ("statuses", list_statuses),
    ("features", list_features),
    ("diagnoses", list_diagnoses),
    ("findings", list_findings),
];

/// Explains everything that `topic` names or numbers. Without one, lists them all.
pub fn write(topic: Option<&str>, screen: Screen, out: &mut impl Write) -> anyhow::Result<()> {
    let mut page = Page::new(screen);
    match topic {
        Some(topic) => explain(topic, &mut page)?,
        None => LISTS.iter().for_each(|(_, list)| list(&mut page)),
    }
    Ok(out.write_all(page.text().as_bytes())?)
}

/// Every name that `write` takes.
pub fn topics() -> impl Iterator<Item = &'static str> {
    let features = Feature::ALL.iter().filter_map(|feature| feature.name());
    names::command_names()
        .chain(names::status_names())
        .chain(Code::ALL.iter().map(|code| code.name()))
        .chain(DiagnosisCode::all().map(DiagnosisCode::name))
        .chain(features.filter(|&feature| names::command_names().all(|command| command != feature)))
        .chain(LISTS.map(|(name, _)| name))
}

fn explain(topic: &str, page: &mut Page) -> Result<(), UnknownName> {
    let is_named = |name: &str| names::is_same(name, topic);
    for opcode in names::commands_named(topic).unwrap_or_default() {
        if opcode.command().is_known() {
            command::explain(opcode.command(), page);
        }
    }
    if let Ok(status) = names::status_named(topic) {
        explain_status(status, page);
    }
    for feature in Feature::ALL {
        if feature.name().is_some_and(is_named) || names::number(topic) == Some(feature.0.into()) {
            let [number, name, about] = feature_row(feature);
            page.title(&format!("{name}, HELLO feature {number}"), &about);
        }
    }
    for code in Code::ALL.iter().filter(|code| is_named(code.name())) {
        page.title(&format!("{}, a finding", code.name()), code.about());
    }
    for code in DiagnosisCode::all().filter(|code| is_named(code.name())) {
        explain_diagnosis(code, page);
    }
    LISTS.iter().filter(|(name, _)| is_named(name)).for_each(|(_, list)| list(page));
    match page.text().is_empty() {
        true => Err(UnknownName::new("command, status, feature, finding or diagnosis", topic, topics())),
        false => Ok(()),
    }
}

fn explain_status(status: Status, page: &mut Page) {
    let (Some(name), Some(about)) = (status.name(), status.about()) else { return };
    page.title(&format!("{name}, status {:#04x}", status.0), about);
    let mut meanings: Vec<[String; 2]> = Vec::new();
    for command in Command::all() {
        let Some(own) = command.explain(status).filter(|&own| own != about) else { continue };
        match meanings.iter_mut().find(|[_, meaning]| meaning == own) {
            Some([commands, _]) => commands.extend(["\n", command.name]),
            None => meanings.push([command.name.into(), own.into()]),
        }
    }
    page.table(["In a reply to", "Meaning"], meanings);
}

fn explain_diagnosis(code: DiagnosisCode, page: &mut Page) {
    let is_cause = matches!(code, DiagnosisCode::Delay(_));
    let kind = if is_cause { "a cause of delays, and a diagnosis of stats" } else { "a diagnosis of stats" };
    page.title(&format!("{}, {kind}", code.name()), code.about());
    let filter = is_cause.then(|| ("Filter", Tone::Meaning, format!("--delayed={}", code.name())));
    page.facts([("Advice", Tone::Plain, code.advice().into())].into_iter().chain(filter));
}

fn list_diagnoses(page: &mut Page) {
    page.table(["Diagnosis", "Meaning"], DiagnosisCode::all().map(|code| [code.name().into(), code.about().into()]));
}

fn list_commands(page: &mut Page) {
    let row = |it: &Command| [command::number(it.opcode), it.name.into(), it.about.into()];
    page.table(["Opcode", "Command", "Purpose"], Command::all().map(row));
}

fn list_statuses(page: &mut Page) {
    let row = |status: &Status| numbered_row(status.0, status.name(), status.about());
    page.table(["Number", "Status", "Meaning"], Status::ALL.iter().map(row));
}

fn list_features(page: &mut Page) {
    page.table(["Number", "HELLO feature", "Meaning"], Feature::ALL.iter().map(feature_row));
}

fn list_findings(page: &mut Page) {
    page.table(["Finding", "Meaning"], Code::ALL.iter().map(|code| [code.name().into(), code.about().into()]));
}

fn feature_row(feature: &Feature) -> [String; 3] {
    numbered_row(feature.0, feature.name(), feature.about())
}

fn numbered_row(number: u16, name: Option<&str>, about: Option<&str>) -> [String; 3] {
    [format!("{number:#04x}"), name.unwrap_or_default().into(), about.unwrap_or_default().into()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(topic: &str, width: Option<u16>, color: bool) -> String {
        let mut out = Vec::new();
        write(Some(topic), Screen { width, has_color: color }, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn every_topic_fits_a_terminal_of_80_columns() {
        for topic in topics() {
            let page = page(topic, Some(80), false);
            assert!(page.lines().all(|line| line.chars().count() <= 80), "{page}");
        }
    }

    #[test]
    fn colour_is_the_callers_choice() {
        assert!(page("get", None, true).contains('\x1b'));
        assert!(!page("get", None, false).contains('\x1b'));
    }
}
