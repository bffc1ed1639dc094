//! `smscbench trace import` on CSV as people save it.

use std::fs;

use crate::support::*;

fn clean() -> String {
    fs::read_to_string(fixture("records.csv")).unwrap()
}

fn import(sandbox: &Sandbox, table: impl AsRef<[u8]>, flags: &str) -> Finished {
    sandbox.write("in.csv", table);
    sandbox.run(&format!("trace import in.csv -o out.trace {flags}"))
}

#[track_caller]
fn assert_same_trace(sandbox: &Sandbox, table: impl AsRef<[u8]>, flags: &str) -> Finished {
    let finished = import(sandbox, table, flags);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    assert!(
        fs::read(sandbox.path("out.trace")).unwrap()
            == fs::read(fixture("trace-v1.trace")).unwrap(),
        "{finished:?}"
    );
    finished
}

/// The records under another header, with each row's time, from, to and text rewritten.
fn rewritten(header: &str, row: impl Fn([&str; 4]) -> String) -> String {
    let clean = clean();
    let rows = clean
        .lines()
        .skip(1)
        .map(|line| row(line.splitn(4, ',').collect::<Vec<_>>().try_into().unwrap()));
    [header.to_owned()].into_iter().chain(rows).map(|line| line + "\n").collect()
}

fn with_times(time: impl Fn(jiff::Timestamp) -> String) -> String {
    rewritten("time,from,to,text", |[at, rest @ ..]| {
        format!("{},{}", time(format!("{at}Z").parse().unwrap()), rest.join(","))
    })
}

fn between(separator: &str) -> String {
    rewritten(&["time", "from", "to", "text"].join(separator), |cells| cells.join(separator))
}

#[test]
fn separators_line_ends_and_what_stands_around_the_rows_change_nothing() {
    let (sandbox, clean) = (Sandbox::new(), clean());
    let reversed: Vec<_> = clean.lines().take(1).chain(clean.lines().rev().take(5)).collect();
    let (top, bottom) = clean.split_at(clean.find("2026-03-14").unwrap());
    for table in [
        clean.clone(),
        between(";"),
        between("\t"),
        between(" | "),
        between(", "),
        format!("sep=;\nTraffic, to and from 26100\n\n{}\n;;;\nTotal;5\n", between(";")),
        clean.replace('\n', "\r\n\r\n"),
        clean.replace('\n', ",\r"),
        reversed.join("\n"),
        format!("{top}# midnight\ntime,from,to,text\n{bottom}"),
        clean.replace('å', "a\u{30A}"),
    ] {
        assert_same_trace(&sandbox, table, "");
    }
}

#[test]
fn an_encoding_is_detected_and_a_code_page_is_named() {
    let (sandbox, clean) = (Sandbox::new(), clean());
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    for table in [
        format!("\u{FEFF}{clean}").into(),
        utf16(&format!("\u{FEFF}{clean}"), u16::to_le_bytes),
        utf16(&clean, u16::to_be_bytes),
    ] {
        assert_eq!(assert_same_trace(&sandbox, table, "").stderr, "");
    }
    let latin1: Vec<u8> = clean.chars().map(|letter| letter as u8).collect();
    assert_same_trace(&sandbox, &latin1, "")
        .assert_error(0, "row 3 is not UTF-8, and the file was read as windows-1252");
    assert_eq!(
        import(&sandbox, &latin1, "--encoding koi8-r --json").json(0)["alphabets"]["ucs2"],
        2
    );
    import(&sandbox, [clean.as_bytes(), b"2026-03-14 00:00:02,1,2,\xE5\n"].concat(), "")
        .assert_error(2, "row 7: the file is UTF-8, but this row is not");
}

#[test]
fn columns_are_found_by_name_in_any_order_or_as_the_user_says() {
    let sandbox = Sandbox::new();
    let length = |text: &str| text.trim_matches('"').replace("\"\"", "\"").chars().count();
    assert_same_trace(
        &sandbox,
        rewritten("Message Body,B-Number,id,SENDER,Submit_Time (UTC)", |[at, from, to, text]| {
            format!("{text},{to},7,{from},{at}")
        }),
        "",
    );
    assert_same_trace(
        &sandbox,
        rewritten("Date,Time,From,To,Length", |[at, from, to, text]| {
            format!("{},{from},{to},{}", at.replace(' ', ","), length(text))
        }),
        "",
    );
    let norwegian = rewritten("Tid,Fra,Til,Tekst", |cells| cells.join(","));
    import(&sandbox, &norwegian, "").assert_error(
        2,
        "row 1: no column is known as `time`; the columns are Tid, Fra, Til, Tekst",
    );
    assert_same_trace(
        &sandbox,
        &norwegian,
        "--column time=tid --column from=Fra --column to=3 --column text=Tekst",
    );
    assert_same_trace(
        &sandbox,
        rewritten("", |cells| cells.join(",")),
        "--column time=1 --column from=2 --column to=3 --column text=4",
    );
    let textless = rewritten("time,from,to", |[cells @ .., _]| cells.join(","));
    import(&sandbox, &textless, "").assert_error(2, "--length N");
    assert_eq!(import(&sandbox, &textless, "--length 200 --json").json(0)["parts"], 10);
}

#[test]
fn times_and_numbers_may_be_spelt_in_many_ways() {
    let sandbox = Sandbox::new();
    for format in [
        "%d.%m.%Y %H:%M:%S%.3f",
        "%m/%d/%Y %I:%M:%S%.3f %p",
        "%d %b %Y %T%.6f",
        "%FT%T%.3f+00:00",
        "%s%.3f",
        "%s%3f",
    ] {
        assert_same_trace(&sandbox, with_times(|time| time.strftime(format).to_string()), "");
    }
    let days = with_times(|time| {
        format!("{:.10}", time.as_millisecond() as f64 / 86_400_000.0 + 25_569.0)
    });
    import(&sandbox, &days, "").assert_error(2, "--time-unit");
    assert_same_trace(&sandbox, &days, "--time-unit days");
    for spelling in [
        "4791234567",
        "0047 912 34 567",
        "'+47-91234567",
        "\"=\"\"4791234567\"\"\"",
        "4791234567.0",
        "4.791234567E+09",
        "tel:+47(0)91234567",
    ] {
        assert_same_trace(&sandbox, clean().replacen("+4791234567", spelling, 2), "");
    }
}

#[test]
fn what_is_ambiguous_or_ruined_gets_its_row_its_cause_and_the_flag_that_settles_it() {
    let sandbox = Sandbox::new();
    let march = |day: &str| clean().replace("2026-03-13", "04/03/2026").replace("2026-03-14", day);
    let ambiguous = import(&sandbox, march("05/03/2026"), "");
    ambiguous.assert_error(
        2,
        "in.csv: row 2: in `04/03/2026 23:59:58.250` the day or the month may be first",
    );
    ambiguous.assert_error(2, "--date-order dmy or --date-order mdy");
    assert_same_trace(&sandbox, march("05/03/2026"), "--date-order dmy");
    // A later row settles it.
    assert_eq!(
        import(&sandbox, march("14/03/2026"), "--json").json(0)["span_s"],
        9.0 * 86_400.0 + 2.75
    );

    fs::remove_file(sandbox.path("out.trace")).unwrap();
    for (old, new, words) in [
        (
            "26100,STOPP",
            "9.99E+12,STOPP",
            "row 4: the number 9.99E+12 has been rounded by a spreadsheet",
        ),
        ("26100,STOPP", "\"9,99E+12\",STOPP", "row 4: the number 9,99E+12 has been rounded"),
        ("26100,STOPP", ",STOPP", "row 4: there is no recipient"),
        ("Bank", "#N/A", "row 5: the sender `#N/A` stands for a value that is missing"),
        ("00,STOPP", "", "row 4: it has 3 cells, and the header 4"),
        ("Bank", "+4791234xxx", "row 5: the sender `+4791234xxx` is neither a number nor a name"),
        ("STOPP", "STOPP, takk", "row 4: it has 5 cells, and the header 4"),
        ("STOPP", "\"STOPP", "row 4: a quote is opened and not closed"),
        ("Koden", "\"Koden", "row 2: a quote is opened and not closed"),
        (
            "2026-03-13 23:59:59.125",
            "59:59.1",
            "row 4: the time `59:59.1` has lost its date and hour",
        ),
        ("time,", "", "row 1: no column is known as `time`"),
    ] {
        import(&sandbox, clean().replace(old, new), "").assert_error(2, words);
    }
    assert_eq!(
        fs::read_dir(sandbox.path("")).unwrap().count(),
        1,
        "a failed import leaves nothing"
    );
    let skipping = assert_same_trace(&sandbox, clean() + "soon,1,2,x\n", "--skip-bad-rows");
    skipping.assert_error(0, "bad rows were left out: 1 of them, the first row 7");
}

#[test]
fn rows_of_one_whole_second_are_spread_over_it() {
    let table: String = ["time,from,to,length\n".into()]
        .into_iter()
        .chain((0..10).map(|row| format!("1773478800,26100,479000000{row},9\n")))
        .collect::<Vec<String>>()
        .concat();
    let finished = import(&Sandbox::new(), table, "--json");
    assert!(finished.json(0)["span_s"] == 0.9 && finished.stderr.contains("spread evenly"));
}

#[test]
fn a_file_of_another_kind_is_named_for_what_it_is() {
    let sandbox = Sandbox::new();
    for (bytes, words) in [
        (&b"\x1F\x8B\x08\0\0\0\0\0"[..], "the file is compressed"),
        (b"PK\x03\x04\x14\0\0\0", "save the sheet as CSV"),
        (b"\x7FELF\x02\x01\x01\0,\x01,\x02", "neither a table of messages nor a pcap"),
        (b"", "the file is empty"),
        (b"time,from,to,text\n", "there is no message to import"),
    ] {
        import(&sandbox, bytes, "").assert_error(2, words);
    }
    sandbox.run("trace import in.csv -o in.csv").assert_error(2, "the place of its own source");
    sandbox
        .run("trace import in.csv -o no/such/folder")
        .assert_error(3, "cannot write no/such/folder");
}

#[test]
fn times_that_only_other_rows_show_to_be_misread_are_settled_or_refused() {
    let sandbox = Sandbox::new();
    let rows = |first: &str, second: &str, flags| {
        import(
            &sandbox,
            format!("time,from,to,text\n{first} 23:59:58.5,1,2,a\n{second} 00:00:01.5,1,2,b\n"),
            flags,
        )
    };
    assert_eq!(rows("03.12.2026", "03.13.2026", "--json").json(0)["span_s"], 3.0);
    assert_eq!(
        ["Mar 14", "14 Mar", "14/03"]
            .map(|day| rows(day, &day.replace("14", "15"), "--json").json(0)["span_s"].clone()),
        [3.0; 3]
    );
    rows("Dec 31", "Jan 1", "").assert_error(2, "row 3: the time has no year");
    rows("", "", "").assert_error(2, "row 3: the time has no date, and the clock goes back");
    rows("26/03/14", "26/03/15", "").assert_error(2, "row 3: the date's last two digits change");
    assert_eq!(rows("26/03/14", "26/03/15", "--date-order ymd --json").json(0)["span_s"], 3.0);
}

#[test]
fn sm_length_is_in_octets() {
    let table = "time,from,to,sm_length,data_coding\n1773478800,26100,4790000001,140,8\n";
    assert_eq!(import(&Sandbox::new(), table, "--json").json(0)["length"]["max"], 70);
}

#[test]
fn rows_too_far_apart_for_a_trace_are_refused() {
    let last = "18446744073,26100,4790000001,9\n".repeat(4);
    let table = format!("time,from,to,length\n0,26100,4790000001,9\n{last}");
    import(&Sandbox::new(), table, "--time-unit s").assert_error(2, "more than 584 years");
}

#[test]
fn one_note_says_which_heading_was_taken_for_what_and_which_for_nothing() {
    let (sandbox, row) = (Sandbox::new(), "1773478800;26100;4790000001;9;Y\n");
    sandbox.write("in.csv", format!("START;CALLING_NUMBER;to;MSG_LENGTH;DLR_REQ\n{row}"));
    let twice = sandbox.run("trace import in.csv in.csv -o out.trace --column time=START");
    twice.assert_error(
        0,
        "note: in.csv: took `START` for time, `CALLING_NUMBER` for from, `to` for to, \
         `MSG_LENGTH` for length; left unused `DLR_REQ`; --column NAME=HEADING",
    );
    assert_eq!(twice.stderr.matches("took").count(), 1);
    import(&sandbox, row, "--column time=1 --column from=2 --column to=3 --column length=4")
        .assert_error(0, "column 3 for to, column 4 for length; left unused column 5;");
}
