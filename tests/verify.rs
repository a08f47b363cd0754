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
    for (source, cause) in [
        (r"tr '\0' 7 </dev/zero", "line 1: it is longer than"),
        (r"(printf '#'; tr '\0' 7 </dev/zero)", "line 1: it is longer than"),
        ("yes ''", "with no row"),
        ("yes 'no solution yet'", "with no row"),
    ] {
        let pipe = format!(r#"{source} | "$0" verify -"#);
        Output::of(isolated("sh").args(["-c", &pipe, CUBES])).fails(2, cause);
    }
}

#[test]
fn a_hunts_summary_is_passed_over_however_long_its_tables() {
    let mut summary = run("hunt 57 --beyond none --budget 1core-second --json").json().pop().unwrap();
    summary["regions"] = vec![summary["regions"][0].clone(); 2000].into();
    assert!(summary.to_string().len() > 1 << 16);
    assert_eq!(verify(format!("{summary}\n3 1 1 1")).ok(), "1 row checked: 1 true, 0 false\n");
    verify(format!("{}\n3 1 1 1", summary.to_string().replace("regions", "x"))).fails(2, "longer than");
}

/// Ways to write 6 = 65³ + (−58)³ + (−43)³.
const PASTED: &[&str] = &[
    // Prose.
    "6 = 65^3 + (-58)^3 + (-43)^3 (Miller and Woollett, 1955)",
    "In 1955 they found that 6 = 65³ − 58³ − 43³, and stopped at 10^3.",
    "6 = (65^3) + (-58^3) - (43^3)",
    "65^3 + -58^3 + -43^3 = 6.",
    "65^3-58^3-43^3 equals 6 - checked on 2024-01-05",
    "- **6** = 65<sup>3</sup> &minus; 58<sup>3</sup> &minus; 43<sup>3</sup>",
    "2. k = 6 = x^3 + y^3 + z^3 = 6 = 65³ – 58³ – 43³",
    "For k = 6 take (x, y, z) = (65, -58, -43).",
    "k = 6\nx = 65, y = -58, z = -43",
    "6 65 -58 -43 (found by hand)",
    "(65, -58, -43) is the least for k = 6.",
    // LaTeX.
    r"\[ 6 = 65^{3} + \left(-58\right)^{3} + {(-43)}^3 \]",
    r"\begin{equation} 6 &= 65^3 - 58^3 - 43^3 \label{eq:six} \end{equation}",
    "\\begin{tabular}{r|rrr}\n$k$ & $x$ & $y$ & $z$ \\\\ \\hline\n6 & $65$ & $-58$ & $-43$ \\\\\n\\end{tabular}",
    // Programs.
    ">>> assert 65**3 + (-58) ** 3 + (-43)**3 == 6",
    "console.log(65n**3n + (-58n)**3n + BigInt(\"-43\")**3n === 6n);",
    "assert(pow(65, 3) + pow(-58, 3) - pow(43L, 3) == 6);",
    "assert!(65_i128.pow(3) + (-58_i128).pow(3) - 43i128.pow(3) == 6);",
    "theorem six : (65 : ℤ) ^ 3 + (-58) ^ 3 + (-43 : ℤ) ^ 3 = 6 := by decide",
    // Computer algebra.
    "%12 = [6, 65, -58, -43]",
    "Out[1]= {{6, {65, -58, -43}}}",
    "{{k -> 6, x -> 65, y -> -58, z -> -43}}",
    "[\n  <6, 65, -58, -43>\n]",
    "[  6  65 -58 -43]",
    "{6: [(65, -58, -43)]}",
    "{'n': 6, 'x': 65, 'y': -58, 'z': -43}",
    // JSON and YAML.
    r#"{"k":6,"by":{"a":1,"b":2},"x":65,"y":"\u221258","z":-43,"primes":[5,13,29]}"#,
    r#"{"type":"result","row":[6,65,-58,-43]}"#,
    "[\n {\n  \"x\": 65,\n  \"y\": -58,\n  \"z\": -43,\n  \"d\": \"7\",\n  \"k\": 6\n }\n]",
    "- k: 6\n  x: 65\n  y: -58\n  z: -43",
    // Tables.
    "Finder\tx\ty\tz\tN\nMiller\t65\t-58\t-43\t6",
    "finder x y z n year\nMiller 65 -58 -43 6 1955",
    "rows of k x y z\n6 65 -58 -43",
    "| n | x | y | z |\n|---|---|---|---|\n| 6 | 65 | -58 | -43 |",
    // zcubes.
    "START:2031-05-06-07-08-09:n=8:k=6:pmin=2:pmax=50000:dmax=50000:zmax=9000000:ver=1.1\n\
     Using 4 checkpoint intervals: 12503, 25013, 37511\n\
     SOLUTION:2031-05-06-07-08-10:k=6:d=7:Z=-43:*** (65)^3 + (-58)^3 + (-43)^3 = 6 ***",
];

#[test]
fn what_people_paste_is_checked() {
    for text in PASTED {
        assert_eq!(verify(text).ok(), "1 row checked: 1 true, 0 false\n", "{text}");
        // Neither as a title nor further down does the false twin pass.
        let wrong = text.replace("65", "66");
        verify(format!("{wrong}\n3 = 1³ + 1³ + 1³")).fails(1, "1 true, 1 false");
        verify(format!("3 = 1³ + 1³ + 1³\n{wrong}")).fails(1, "1 true, 1 false");
    }
}

#[test]
fn long_integers_keep_their_digits() {
    let [x, y, z] = ["569936821221962380720", "-569936821113563493509", "-472715493453327032"];
    for text in [
        format!(r#"{{"k":3,"x":{x},"y":{y},"z":{z}}}"#),
        format!("[[3,{x},{y},{z}]]"),
        format!(
            r"3 = 569\,936\,821\,221\,962\,380\,720^3 + ({y})^3 - 472{{,}}715{{,}}493{{,}}453{{,}}327{{,}}032^3"
        ),
        format!("3 = 569 936 821 221 962 380 720³ − 569,936,821,113,563,493,509³ + ({z})³"),
    ] {
        assert_eq!(verify(&text).ok(), "1 row checked: 1 true, 0 false\n", "{text}");
    }
}

#[test]
fn every_solution_on_a_line_is_checked() {
    for text in [
        "3 = 1³ + 1³ + 1³ = 4³ + 4³ − 6³",
        "3 &= 1^3 + 1^3 + 1^3 \\\\\n &= 4^3 + 4^3 - 6^3",
        "Both 3 = 1³ + 1³ + 1³ and 3 = 4³ + 4³ − 6³ are known.",
        "3 = 1³ + 1³ + 1³ = 4",
        "3 = 1³ + 1³ + 1³, 4³ + 4³ + -6³",
        "3 = 1³ + 1³ + 1³ or 4³ + 4³ − 6³",
        "3 = 1³ + 1³ + 1³, 4³ + 4³ − 5³ = 4",
        "k = 3: (1, 1, 1)\n(4, 4, -5) is for k = 4",
        "[3, 1, 1, 1; 3, 4, 4, -6]",
        "[[3,1,1,1],[3,4,4,-6]]",
        r#"[{"k":3,"x":1,"y":1,"z":1},{"x":4,"y":4,"z":-6,"k":3}]"#,
        r#"{"k":3,"solutions":[[1,1,1],[4,4,-6]]}"#,
        "k,x,y,z,note\n3,1,1,1,also 3 = 4³ + 4³ − 6³",
    ] {
        verify(text).fails(1, "1 true, 1 false");
    }
}

#[test]
fn prose_is_passed_over() {
    let text = "Solutions of x^3 + y^3 + z^3 = k for 0 < k < 1000, up to 10^14\nExported 2024-01-05 12:30:00\n\
                3 1 1 1\n4 = no solution\n114: unknown\nSee Booker, arXiv:1903.04284 (2019), for z = 0.";
    assert_eq!(verify(text).ok(), "1 row checked: 1 true, 0 false\n");
}

#[test]
fn a_solution_in_a_comment_is_pointed_out() {
    let output = verify("# 3 = 1^3 + 1^3 + 2^3\n3 1 1 1");
    assert_eq!(output.stderr, "line 1: a solution in a comment was not checked\n");
    assert_eq!(output.ok(), "1 row checked: 1 true, 0 false\n");
}

#[test]
fn a_refusal_names_the_real_cause() {
    for (text, cause) in [
        ("Mordell: 3 = 4^3 + 4^3", "three cubes on one line, and found 2"),
        ("Mordell: 3 = 4^3 +", "found 1"),
        ("Mordell: 3 = 1^3 + 1^3 + 1^3 + 2^3", "found 4"),
        ("Mordell: 3 = 1^3 + 1^3 + 1^33", "found 2"),
        ("Mordell: 3 = 1^3 + 1^3 + 1^3 + 7", "has more in it"),
        ("Mordell: 2*3 = 1^3 + 1^3 + 1^3", "has more in it"),
        ("Mordell: 1^3 + 1^3 + 1^3 = 3^2", "has more in it"),
        ("Mordell: 3 != 1^3 + 1^3 + 1^3", "not set equal to a k"),
        ("Mordell: 3 = 1^3 + 1^3 + 1l^3", "\"1l\" is not an integer"),
        ("Mordell: 3 = 43 + 43 + (−5)3", "exponents were lost"),
        ("Mordell wrote 3 as the sum of the cubes of 4, 4 and -6 in his paper", "may be a solution"),
        ("x, y, z = 4, 4, -6 for the next one", "may be a solution"),
        ("For k = 3 take (x, y, z) = (4, ?, -5) or 7", "may be a solution"),
        ("Mordell 3:4:4:-6", "may be a solution"),
        ("Mordell has x1=4, x2=4, x3=6 for it", "may be a solution"),
        ("For 3 the first is then 4, the second 4, the third -6", "may be a solution"),
        ("STATS:2031-05-06-07-08-09: 3 4 4 -6", "may be a solution"),
        (r#"{"type":"solution","k":3,"x":"4"#, "cut short"),
        ("{{x -> 4, y -> 4, z -> -5}}", "no integer is given for k"),
        ("[4, 4, -5]", "no integer is given for k"),
        ("k: 3\nx: 4\ny: 4", "no integer is given for z"),
        (r#"{"k":3,"x":4,"y":null,"z":-5}"#, "no integer is given for y"),
        (r#"{"k":3,"x":4,"y":4,"z":-5.1e20}"#, "was rounded"),
        ("x,y,z,d\n4,4,-5,1", "no column k or n"),
        ("k,x,y,z,k,x,y,z\n3,1,1,1,3,1,1,2", "names k twice"),
        ("k,x,y,z\n3,1,1,1,3,1,1,2", "found 8 fields"),
        ("k x y z 3 1 1 2", "found 8 fields"),
        ("3,#REF!,#REF!,#REF!", "\"#REF!\" is not an integer"),
    ] {
        verify(format!("3 = 1³ + 1³ + 1³\n{text}")).fails(2, cause);
    }
    verify(b"Mordell: 3 = 1\xb3 + 1\xb3 + 2\xb3").fails(2, "save the file as UTF-8");
    verify("[4, 4, -5, 3]").fails(1, "it is true if k is the last number");
}

#[test]
fn long_lines_of_any_kind_are_read_to_the_end() {
    for piece in ["(", "-", "1+", "1=", "1,", "[1 ", "1: [", "\"x\":", "^", " "] {
        verify(format!("^ {}\n3 1 1 2", piece.repeat(10_000 / piece.len()))).fails(1, "line 2 is false");
    }
}
