//! `cubes verify`.

use crate::support::*;

const ROW: [&str; 4] = ["33", "8866128975287528", "-8778405442862239", "-2736111468807040"];

fn verify(contents: impl AsRef<[u8]>) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    Output::of(cubes("verify").arg(file.path()))
}

#[test]
fn one_solution_is_true_or_false() {
    assert_eq!(run(&format!("verify {}", ROW.join(" "))).ok(), "true\n");
    assert_eq!(run("verify -3 5 −4 -4").ok(), "true\n");
    run("verify 33 -100000 -99735 -23878").fails(1, "not 33");
    run("verify 3 1 1").fails(2, "K X Y Z");
    run("verify 3 1 1 one").fails(2, "not an integer");
}

#[test]
fn files_are_read_as_people_keep_them() {
    let [k, x, y, z] = ROW;
    let mut files = Vec::from_iter([" ", "   ", "\t", ",", ", ", ";"].map(|separator| ROW.join(separator)));
    files.extend([
        format!("Z,note,X,k,Y\r\n{z},\"Booker, 2019\",{x},{k},{y}\r\n"),
        format!("Sums of three cubes, 2019\n\n# k x y z\n{k} {x} {y} {z}  # at last\n;;;\n"),
        format!("\u{feff}k;x;y;z\r{k};{x};{y};{z}\r").replace('-', "−"),
        "k,x,y,z\n33,\"8,866,128,975,287,528\",\"-8,778,405,442,862,239\",\"-2,736,111,468,807,040\"".into(),
        format!("k\tx\ty\tz\n{k}\t'{x}\t=\"{y}\"\t {z} \n"),
    ]);
    for text in files {
        let marked = || "\u{feff}".encode_utf16().chain(text.trim_start_matches('\u{feff}').encode_utf16());
        for bytes in [
            text.clone().into_bytes(),
            marked().flat_map(u16::to_le_bytes).collect(),
            marked().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(verify(bytes).ok(), "1 row checked: 1 true, 0 false\n", "{text:?}");
        }
    }
}

#[test]
fn a_false_row_is_named_by_its_line() {
    verify("k x y z\r\n3 1 1 1\r\n\r\n3 1 1 2\r\n3 4 4 -5\r\n")
        .fails(1, "line 4 is false")
        .fails(1, "2 true, 1 false");
    verify(r#"{"type":"Solution","k":3,"x":"1","y":"1","z":"2"}"#).fails(1, "line 1 is false");
    verify("33,8866128975287520,-8778405442862230,-2736111468807040")
        .fails(1, "a spreadsheet may have rounded it");
}

#[test]
fn a_doubtful_row_is_never_passed_over() {
    for (contents, cause) in [
        ("33,8.87E+15,-8.78E+15,-2.74E+15", "line 1: 8.87E+15 was rounded, probably by a spreadsheet"),
        ("3 1 1 1\n33;8,87E+15;-8,78E+15;-2,74E+15", "line 2: 8,87E+15 was rounded"),
        ("3 1 1 l\n3 1 1 1", "line 1"),
        ("3 1 1 1\n3 4 4", "line 2"),
        ("k,x,y,z\n3,1,,1", "the column y is empty"),
        ("k,x,y,z\n#N/A,1,1,1\n3,1,1,1", "line 2"),
        ("# nothing\n", "no rows"),
        ("PK\x03\x04\0\0", "save as CSV"),
    ] {
        verify(contents).fails(2, cause);
    }
}

#[test]
fn endless_input_is_refused() {
    verify(format!("3 1 1 {}", "1".repeat(20_000))).fails(2, "more than 10000 digits");
    run("verify /dev/zero").fails(2, "not a text file");
    let endless = r#"tr '\0' 7 </dev/zero | "$0" verify -"#;
    Output::of(isolated("sh").args(["-c", endless, CUBES])).fails(2, "line 1: it is longer than");
}
