//! A folder imports only from the folders above it in the table of `docs/architecture.md`.

use std::fs;

use crate::{root, rust_files};

/// The commands that may use others: the browser shows their pages.
const COMMANDS_THAT_USE_OTHERS: [(&str, &[&str]); 1] = [("browse", &["explain", "stats"])];

/// The names in the first column of the table that is headed "Under `src/`".
fn folders_in_order() -> Vec<String> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| Under `src/`")).skip(2);
    let rows = rows.take_while(|line| line.starts_with('|'));
    rows.map(|row| row.split('`').nth(1).unwrap().trim_end_matches('/').trim_end_matches(".rs").to_owned()).collect()
}

fn modules_in(folder: &str) -> Vec<String> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let names = paths.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned());
    let mut modules: Vec<_> = names.filter(|name| !["lib", "main", "mod"].contains(&name.as_str())).collect();
    modules.sort();
    modules
}

/// The modules directly under `parent` that the code names. `depth` is how far below `parent` the code stands, and so
/// how many `super::` lead there.
fn imports(code: &str, parent: &str, depth: usize) -> Vec<String> {
    let starts = [format!("{parent}::"), "super::".repeat(depth)];
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split(|it: char| !it.is_alphanumeric() && !"_:".contains(it)));
    let inner = paths.filter_map(|path| starts.iter().find_map(|start| path.strip_prefix(start)));
    inner.filter_map(|path| path.split("::").next()).map(String::from).collect()
}

/// Each import of `module`, which is in `folder`, that is not allowed.
fn wrong_imports(folder: &str, module: &str, is_allowed: impl Fn(&str) -> bool) -> Vec<String> {
    let (base, parent) = (root().join(folder), folder.replace("src", "crate").replace('/', "::"));
    let siblings = modules_in(folder);
    let mut wrong = Vec::new();
    for file in rust_files(&base.join(module)) {
        let inside = file.strip_prefix(&base).unwrap();
        let depth = inside.components().count() - usize::from(file.ends_with("mod.rs"));
        for import in imports(&fs::read_to_string(&file).unwrap(), &parent, depth) {
            let is_sibling = siblings.contains(&import) && import != module;
            if is_sibling && !is_allowed(&import) {
                wrong.push(format!("{} imports {import}", inside.display()));
            }
        }
    }
    wrong
}

#[test]
fn imports_are_found_by_either_kind_of_path() {
    let code = "use crate::cli::X;\nlet y = super::super::output::f();\nuse super::sibling;\n// crate::filter";
    assert_eq!(imports(code, "crate", 2), ["cli", "output"]);
}

#[test]
fn the_table_lists_every_folder() {
    let mut listed = folders_in_order();
    listed.sort();
    assert_eq!(listed, modules_in("src"));
}

#[test]
fn a_folder_imports_only_from_rows_above_it() {
    let folders = folders_in_order();
    let mut wrong = Vec::new();
    for (row, folder) in folders.iter().enumerate() {
        wrong.extend(wrong_imports("src", folder, |import| folders[..row].iter().any(|above| above == import)));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_import_hides_its_folder_in_a_list() {
    for file in rust_files(&root().join("src")) {
        assert!(!fs::read_to_string(&file).unwrap().contains("crate::{"), "{}", file.display());
    }
}

#[test]
fn a_command_does_not_import_another() {
    let mut wrong = Vec::new();
    for command in modules_in("src/commands") {
        let used = COMMANDS_THAT_USE_OTHERS.iter().find(|(user, _)| *user == command).map_or(&[][..], |(_, used)| used);
        wrong.extend(wrong_imports("src/commands", &command, |import| used.contains(&import)));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
