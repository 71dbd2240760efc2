//! The shell, and colour, through a pseudo-terminal.

use rexpect::session::{PtySession, spawn_command};

use crate::support::Sandbox;

const PATIENCE_MILLIS: Option<u64> = Some(60_000);

struct Terminal(PtySession);

impl Terminal {
    fn shell(sandbox: &Sandbox) -> Terminal {
        Terminal(spawn_command(sandbox.command(&["shell", "db"]), PATIENCE_MILLIS).unwrap())
    }

    /// Types at the next prompt, and returns what appears before `awaited` does.
    #[track_caller]
    fn enter(&mut self, keys: &str, awaited: &str) -> String {
        self.0.exp_string("> ").unwrap();
        self.press(keys, awaited)
    }

    #[track_caller]
    fn press(&mut self, keys: &str, awaited: &str) -> String {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
        self.0.exp_string(awaited).unwrap()
    }

    fn leave(mut self) {
        self.enter("\x04", "\n");
        self.0.exp_eof().unwrap();
        assert!(matches!(self.0.process().wait().unwrap(), rexpect::process::WaitStatus::Exited(_, 0)));
    }
}

#[test]
fn queries_span_lines_and_are_remembered() {
    let sandbox = Sandbox::with_shelf();
    let mut terminal = Terminal::shell(&sandbox);
    terminal.enter("for $book in //book\r", "...");
    assert!(terminal.enter("return $book/price * 3\r", "reuse: none").contains("195\r\n60\r\n"));
    terminal.enter("\x1B[A\r", "reuse: exact");
    terminal.enter("//book[\r", "...");
    terminal.enter("\r", "XPST0003");
    terminal.enter("//titel\r", "did you mean 'title'?");
    terminal.enter("6 * 7\r", "1 item in");
    terminal.leave();

    let mut later = Terminal::shell(&sandbox);
    assert!(later.enter("\x1B[A\r", "1 item in").contains("42"));
    later.leave();
}

#[test]
fn tab_completes_names_and_functions() {
    let sandbox = Sandbox::with_shelf();
    let mut terminal = Terminal::shell(&sandbox);
    assert!(terminal.enter("/sh\t/\t[@\t = 1999]/ti\t/text()\r", "1 item in").contains("Corvids"));
    assert!(terminal.enter("upper-c\t'jay')\r", "1 item in").contains("JAY"));
    terminal.enter(":sch\t\r", "Corvids");
    terminal.leave();
}

#[test]
fn ctrl_c_stops_the_query_and_not_the_shell() {
    let sandbox = Sandbox::with_shelf();
    let mut terminal = Terminal::shell(&sandbox);
    terminal.enter("count((trace(6 * 7, 'at') to 1000000000000)[. mod 7 = 9])\r", "42");
    terminal.press("\x03", "CANCELLED");
    terminal.enter("1 to 1000000000000\r", "reuse:");
    terminal.enter(":all\r", "\n100\r");
    terminal.press("\x03", "\u{E2}\u{80}\u{A6}");
    terminal.enter("half a line\x03", "\n");
    assert!(terminal.enter("sum(//price)\r", "1 item in").contains("85"));
    terminal.leave();
}

#[test]
fn long_results_come_a_page_at_a_time() {
    let sandbox = Sandbox::with_shelf();
    let session = |input: &str| sandbox.feed(&["shell", "db"], input);
    let ran = session("1 to 45\n:more\n");
    assert!(ran.out.lines().eq((1..=40).map(|n| n.to_string())) && ran.err.contains("5 more items"), "{ran:?}");
    let long = "string-join((1 to 2000) ! 'é')";
    assert_eq!(session(&format!("{long}\n:all\n")).out, format!("{}…\n{}\n", "é".repeat(500), "é".repeat(2000)));
    let ran = session(":var n=50\n:var a b=1\n:fly\n:format jsonl\n//book[price > $n + 0]/title\n:quit\n1\n");
    assert_eq!((ran.code, &*ran.out, ran.err.matches("error").count()), (0, "\"Corvids\"\n", 2));
}

#[test]
fn errors_are_coloured_on_a_terminal_unless_that_is_declined() {
    let sandbox = Sandbox::with_shelf();
    for (no_color, is_coloured) in [("", true), ("1", false)] {
        let mut command = sandbox.command(&["query", "db", "1 +"]);
        command.env("NO_COLOR", no_color);
        let shown = spawn_command(command, PATIENCE_MILLIS).unwrap().exp_eof().unwrap();
        assert!(shown.contains("XPST0003") && shown.contains('\x1B') == is_coloured, "{shown}");
    }
}

#[test]
fn a_table_is_drawn_with_its_types() {
    let sandbox = Sandbox::with_shelf();
    let mut table = sandbox.command(&["table", "db"]);
    table.env("NO_COLOR", "1");
    let shown = spawn_command(table, PATIENCE_MILLIS).unwrap().exp_eof().unwrap();
    let drawn = [
        "@year    title          price",
        "integer  text           integer",
        "1999     Corvids        65",
        "2004     Oaks & acorns  20",
        "2 of 2 rows, 3 of 3 columns; --output FILE writes all",
    ];
    assert!(shown.lines().skip(1).eq(drawn), "{shown}");
}
