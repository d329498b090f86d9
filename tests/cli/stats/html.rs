//! `stats --format html`.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::capture::Capture;
use crate::support::messages::*;
use crate::support::program::{finish, run, run_on};
use crate::support::scratch::Scratch;

const MARKUP: &str = r#""'></title></td><script>document.title=1</script><img src=x onerror=f()>&lt;"#;

fn incident_page() -> String {
    run(&["stats", "testdata/incident.pcap", "--format", "html"]).with_code(0).stdout
}

/// Of a capture with markup in every name that the report shows, and a key that is as long as one can be.
fn page_of_markup() -> String {
    let mut capture = Capture::default();
    for (client, bucket) in [(0, MARKUP), (1, "other")] {
        let link = &mut capture.open(client);
        capture.greet(link, MARKUP, &[], bucket).succeed(link, &set(&"k".repeat(250), "v", 1));
        for _ in 0..100 - client * 99 {
            capture.succeed(link, &set(MARKUP, "v", 1));
        }
    }
    let link = &mut capture.open(2);
    capture.open_producer(link, MARKUP);
    let scratch = Scratch::default();
    run(&["stats", &scratch.write("a&b.pcap", &capture.bytes), "--format", "html"]).with_code(0).stdout
}

#[test]
fn the_page_has_the_diagnosis_the_charts_and_the_tables() {
    let page = incident_page();
    let parts = [
        "<h1>incident.pcap</h1>",
        "stalled-consumer</h3>",
        "<code>--status not_my_vbucket</code>",
        "1 round trip of 1 s to 1.80 s</title>",
        "1 delay of 1 s to 1.80 s</title>",
        "server-slow, 1 request</title>",
        "unanswered, 1 request</title>",
        "Requests a second",
        "Error replies a second",
        "<td>192.0.2.2:11210</td>",
        "<td>config::prices</td>",
    ];
    let places = parts.map(|part| page.find(part).unwrap_or_else(|| panic!("the page lacks {part}")));
    assert!(places.is_sorted(), "{places:?}");
    for reference in ["<script", "src=", "href=", "url(", "@import", "://"] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn the_filter_of_each_row_finds_frames() {
    let page = incident_page();
    let filters = page.split(r#"<tr title="Filter: "#).skip(1).map(|rest| rest.split('"').next().unwrap());
    let filters: BTreeSet<_> = filters.collect();
    assert!(filters.len() > 30, "{filters:?}");
    for filter in filters {
        let filter = filter.replace("&lt;", "<").replace("&gt;", ">");
        // Every second part stood in quotes, and is one word.
        let parts = filter.split("&#39;").enumerate();
        let words =
            parts.flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let arguments: Vec<_> = ["testdata/incident.pcap", "--format", "hex"].into_iter().chain(words).collect();
        assert_eq!(run(&arguments).code, Some(0), "{filter}");
    }
}

#[test]
fn text_from_the_wire_is_no_markup() {
    let page = page_of_markup();
    assert!(page.contains("<h1>a&amp;b.pcap</h1>") && page.contains("hot-key</h3>"));
    assert!(page.matches("&lt;script&gt;").count() > 10);
    assert!(!page.contains("<script") && !page.contains("<img") && !page.contains("\"'>"));
}

#[test]
fn a_page_needs_no_times_and_no_frames_but_is_only_one() {
    let pasted = run_on(hex::encode(get("k", 1).to_bytes()), &["stats", "--format", "html"]).with_code(0).stdout;
    assert!(pasted.contains("<td>GET</td>") && !pasted.contains("<svg"));
    let empty = run_on(Capture::default().bytes, &["stats", "--format", "html"]).with_code(1).stdout;
    assert!(empty.contains("no frames") && empty.ends_with("</html>\n"));
    run(&["stats", "testdata/incident.pcap", "--format", "html", "--every", "1s"]).with_code(2).having_said("--every");
}

/// The report has no script, so a page around it does the measuring.
const INSPECTOR: &str = r#"<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<script>
function inspect(frame) {
  const page = frame.contentDocument, view = frame.contentWindow, all = name => [...page.querySelectorAll(name)];
  const channel = value => (value /= 255) <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
  const light = colour => colour.match(/\d+/g).slice(0, 3).map(channel).reduce((sum, it, i) => sum + it * [0.2126, 0.7152, 0.0722][i], 0);
  const ground = light(view.getComputedStyle(page.body).backgroundColor);
  const contrast = ink => (Math.max(light(ink), ground) + 0.05) / (Math.min(light(ink), ground) + 0.05);
  const inks = all("h1, h2, h3, p, dt, dd, th, td, code").map(it => view.getComputedStyle(it).color)
    .concat(all("svg text").map(it => view.getComputedStyle(it).fill));
  const found = {
    is_dark: ground < 0.5,
    is_readable: inks.every(ink => contrast(ink) >= 4.5),
    fits: page.documentElement.scrollWidth <= page.documentElement.clientWidth,
    foreign: all("script, img, link, iframe").length + view.performance.getEntriesByType("resource").length,
    cells: all("svg rect[class^=heat]").filter(it => it.getBoundingClientRect().height > 3).length,
    delays: all("svg circle").length,
    texts: all("td").map(it => it.textContent),
  };
  const bytes = [...new TextEncoder().encode(JSON.stringify(found))];
  document.querySelector("pre").textContent = bytes.map(it => it.toString(16).padStart(2, "0")).join("");
}
</script>
<iframe src="report.html" width="WIDTH" height="800" onload="inspect(this)"></iframe>"#;

fn chromium(scratch: &Scratch, options: &[&str], page: &str) -> String {
    let mut command = Command::new("chromium");
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    command.args(["--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"]);
    // Chromium refuses to start as root with its sandbox on.
    if finish(Command::new("id").arg("-u"), &[]).stdout.trim() == "0" {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", scratch.path("profile"))).args(options).arg(format!("file://{page}"));
    finish(&mut command, &[]).with_code(0).stdout
}

fn inspect(page: &str, width: u32, is_dark: bool) -> Value {
    let scratch = Scratch::default();
    scratch.write("report.html", page);
    let inspector = scratch.write("inspector.html", INSPECTOR.replace("WIDTH", &width.to_string()));
    let scheme = format!("--blink-settings=preferredColorScheme={}", u8::from(!is_dark));
    let dom = chromium(&scratch, &[&scheme, "--dump-dom"], &inspector);
    let (_, rest) = dom.split_once("<pre>").unwrap();
    serde_json::from_slice(&hex::decode(rest.split_once("</pre>").unwrap().0).unwrap()).unwrap()
}

#[test]
#[ignore = "needs chromium"]
fn chromium_draws_the_page_readably_in_light_and_dark_and_prints_it() {
    let page = incident_page();
    for (width, is_dark) in [(1200, false), (400, true)] {
        let found = inspect(&page, width, is_dark);
        let names = ["is_dark", "is_readable", "fits", "foreign", "delays"];
        assert_eq!(super::pick(&found, &names), json!([is_dark, true, true, 0, 1]), "{found}");
        assert!(found["cells"].as_u64() > Some(40), "{found}");
    }
    let scratch = Scratch::default();
    let pdf = scratch.path("report.pdf");
    chromium(&scratch, &[&format!("--print-to-pdf={pdf}")], &scratch.write("report.html", page));
    let pages = String::from_utf8_lossy(&fs::read(pdf).unwrap()).matches("/Type /Page\n").count();
    assert!((2..=5).contains(&pages), "{pages} pages");
}

#[test]
#[ignore = "needs chromium"]
fn chromium_shows_markup_from_the_wire_as_text() {
    let found = inspect(&page_of_markup(), 900, false);
    assert_eq!(super::pick(&found, &["fits", "foreign"]), json!([true, 0]));
    assert!(found["texts"].as_array().unwrap().contains(&MARKUP.into()), "{found}");
}
