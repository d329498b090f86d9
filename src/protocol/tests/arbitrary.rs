//! Whatever the bytes, the fields tile the frame and nothing panics.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::*;

const STATUSES: &[Status] =
    &[Status::SUCCESS, Status::SUCCESS, Status::ROLLBACK, Status::NOT_MY_VBUCKET, Status::SUBDOC_MULTI_PATH_FAILURE];

/// The choices that make a frame out of any command's row.
#[derive(Clone, Debug)]
struct Recipe {
    status: Option<Status>,
    datatype: u8,
    /// Framing extras, extras, key and value.
    sections: [Vec<u8>; 4],
    /// Starts from a specimen and a right length of extras, to get past the first checks.
    model: Option<Index>,
    compress: bool,
    damage: Vec<(Index, u8)>,
    hole: Option<(Index, Index)>,
    collections: bool,
}

/// Mostly small numbers, so that lengths and enumerations often hold.
fn byte() -> impl Strategy<Value = u8> {
    prop_oneof![4 => Just(0), 3 => 0..6u8, 1 => select(&b"{}\":,=;\\\xff"[..]), 2 => any::<u8>()]
}

fn recipe() -> impl Strategy<Value = Recipe> {
    let sections = [vec(byte(), 0..4), vec(byte(), 0..50), vec(byte(), 0..8), vec(byte(), 0..90)];
    let model = prop::option::weighted(0.7, any::<Index>());
    let datatype = prop_oneof![3 => Just(0), 3 => 0..8u8, 1 => any::<u8>()];
    let faults = (prop::bool::weighted(0.2), vec((any::<Index>(), byte()), 0..3), any::<Option<(Index, Index)>>());
    (prop::option::of(select(STATUSES)), datatype, sections, model, faults, any::<bool>()).prop_map(
        |(status, datatype, sections, model, (compress, damage, hole), collections)| Recipe {
            status,
            datatype,
            sections,
            model,
            compress,
            damage,
            hole,
            collections,
        },
    )
}

fn frame(opcode: Opcode, recipe: &Recipe) -> Vec<u8> {
    let [framing, mut extras, key, mut value] = recipe.sections.clone();
    let shape = if recipe.status.is_none() { &opcode.command().request } else { &opcode.command().reply };
    if let Some(model) = recipe.model {
        if !shape.extras.lengths.is_empty() {
            extras.resize((*model.get(shape.extras.lengths)).into(), 0);
        }
        if !shape.value.forms.is_empty() {
            let form = model.get(shape.value.forms);
            value = form.value.to_vec();
            if !form.extras.is_empty() {
                extras = form.extras.to_vec();
            }
        }
    }
    let mut datatype = Datatype(recipe.datatype);
    if recipe.compress {
        (value, datatype) = (snap::raw::Encoder::new().compress_vec(&value).unwrap(), datatype.with(Datatype::SNAPPY));
    }
    let (framing, extras, key, value) = (&framing[..], &extras[..], &key[..], &value[..]);
    damaged(Draft { status: recipe.status, datatype, framing, extras, key, value, ..Draft::request(opcode) }, recipe)
}

/// Spares the magic, the opcode and the body's length, without which there is no frame to decode.
fn damaged(draft: Draft, recipe: &Recipe) -> Vec<u8> {
    let mut frame = draft.to_vec();
    for (place, byte) in &recipe.damage {
        if let at @ (2..8 | 12..) = place.index(frame.len()) {
            frame[at] = *byte;
        }
    }
    frame
}

fn assert_tiles(frame: &[u8], recipe: &Recipe, decoder: &mut Decoder) {
    let whole = Message::parse(frame).unwrap();
    let body = frame.len() - HEADER_LENGTH;
    let hole = recipe.hole.filter(|_| body > 0).map(|(start, length)| {
        let start = HEADER_LENGTH + start.index(body);
        start..start + 1 + length.index(frame.len() - start)
    });
    let fragments =
        Vec::from_iter(hole.iter().map(|hole| Fragment { offset: hole.end, bytes: frame[hole.end..].to_vec() }));
    let message =
        Message { bytes: &frame[..hole.map_or(frame.len(), |hole| hole.start)], fragments: &fragments, ..whole };
    let mut text = String::new();
    let mut findings_by_depth = Vec::new();
    for depth in [Depth::Findings, Depth::Fields, Depth::Inflated] {
        let decoded = decoder.decode(&message, &Context { collections: recipe.collections, depth, ..CONTEXT });
        let (mut at, mut inflated_at) = (0, 0);
        for field in decoded.fields() {
            if field.place == Place::Frame {
                inflated_at = 0;
            }
            let next = if field.place == Place::Frame { &mut at } else { &mut inflated_at };
            assert!(field.offset == *next && field.length > 0, "{field:?} does not start at {next}");
            *next += field.length;
            let held = if matches!(field.kind, As::Missing) { 0 } else { field.length };
            assert_eq!(decoded.bytes(field).len(), held as usize);
            let mut classed = 0;
            decoded.spans(field, &mut |span, _| {
                assert!(span.start == classed && !span.is_empty(), "{span:?} of {field:?}");
                classed = span.end;
            });
            assert_eq!(classed, held as usize, "{field:?}");
            decoded.spell_path(field, &mut |part| text.push_str(part));
            decoded.write_meaning(field, &Hotels, &mut text);
        }
        assert_eq!(at as usize, if depth == Depth::Findings { 0 } else { frame.len() });
        assert!(decoded.findings().iter().flat_map(|it| &it.place).all(|place| place.end <= frame.len()));
        findings_by_depth.push(decoded.findings().to_vec());
    }
    assert_eq!(findings_by_depth[0], findings_by_depth[1]);
}

/// `PROPTEST_CASES` asks for more.
fn check(cases: u32, test: impl Fn(&Recipe, &mut Decoder)) {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    let config = Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&recipe(), |recipe| {
        test(&recipe, &mut Decoder::default());
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn any_body_under_every_opcode() {
    check(128, |recipe, decoder| {
        let opcodes = Command::all().map(|command| command.opcode).chain([Opcode::client(0xee), Opcode::server(0xee)]);
        opcodes.for_each(|opcode| assert_tiles(&frame(opcode, recipe), recipe, decoder));
    });
}

#[test]
fn damaged_flatbuffers_and_secrets() {
    let models = [
        request(Opcode::DCP_SYSTEM_EVENT, "0000000000000004 00000000 02", "", dcp::FLATBUFFERS_COLLECTION),
        request(Opcode::AUTHENTICATE, "", "", r#"'{"a":["b\"",""],"id":"c","d":{"e":"f"}}'"#),
        request(Opcode::CREATE_BUCKET, "", "'b'", r#"'ep.so' 00 'a=1;auth={"b\;"};c'"#),
        reply(Opcode::GET, Status::NOT_MY_VBUCKET, "", r#"'{"rev":1,"token":"a\"","hostname":"[::1]:2","secret":{}}'"#),
        request(Opcode::DCP_OPEN, "00000000 00000001", "'a@b->[::1]:c.d.e'", r#"'{"consumer_name":"x://a:b@c"}'"#),
        request(Opcode::SASL_STEP, "", "'SCRAM-SHA1'", "'c=biws,r=abc,p=def'"),
    ];
    check(2000, |recipe, decoder| {
        models.iter().for_each(|model| assert_tiles(&damaged(*model, recipe), recipe, decoder))
    });
}
