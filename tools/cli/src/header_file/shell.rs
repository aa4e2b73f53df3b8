//! Splitting a command into words, as bash or cmd.exe would, but with nothing expanded.
//!
//! The `shlex` crate knows neither bash's `$'…'` nor cmd.exe's `^`, and browsers write both.

use std::{iter::Peekable, vec::IntoIter};

use anyhow::Result;

use super::bad_line;

pub struct Word {
    /// Where it begins.
    pub line: usize,
    /// Without its quotes and escapes.
    pub text: String,
    /// Whether it is a `;`, a `|` or an `&&`.
    pub ends_command: bool,
}

/// Each character, after the number of its line.
type Characters = Peekable<IntoIter<(usize, char)>>;

/// Whether a shell, Postman or an `.http` file would have put something else in its place.
pub fn has_expansion(value: &str) -> bool {
    let is_variable = |word: &str| {
        (word.starts_with(['$', '`']) && word.len() > 1) || (word.starts_with('%') && word.ends_with('%'))
    };
    ["$(", "${", "{{"].iter().any(|start| value.contains(start)) || value.split(' ').any(is_variable)
}

/// A line's end parts two words like any space, since a paste often loses the mark that continued the line.
pub fn words(text: &str) -> Result<Vec<Word>> {
    let (mut characters, mut words) = (characters(text), Vec::new());
    while let Some(&(line, first)) = characters.peek() {
        if first == '#' {
            characters.find(|(_, c)| *c == '\n');
        } else if first.is_whitespace() {
            characters.next();
        } else if characters.next_if(|(_, c)| ";|&".contains(*c)).is_some() {
            words.push(Word { line, text: String::new(), ends_command: true });
        } else {
            words.push(Word { line, text: word(&mut characters)?, ends_command: false });
        }
    }
    Ok(words)
}

/// Without the marks that continue a line, and without cmd.exe's escapes.
fn characters(text: &str) -> Characters {
    let before_bash_quotes = text.split('\'').next().unwrap_or_default();
    let is_cmd = before_bash_quotes.contains(" ^\"")
        || before_bash_quotes.lines().any(|line| line.trim_end().ends_with(" ^"));
    let mut all = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        // bash continues a line with a backslash, cmd.exe with a caret and PowerShell with a backtick.
        let mut line = line.trim_end().trim_end_matches(['\\', '^', '`']).chars();
        while let Some(c) = line.next() {
            all.extend(if is_cmd && c == '^' { line.next() } else { Some(c) }.map(|c| (number, c)));
        }
        all.push((number, '\n'));
    }
    all.into_iter().peekable()
}

fn word(characters: &mut Characters) -> Result<String> {
    let mut word = String::new();
    while let Some((line, c)) = characters.next_if(|(_, c)| !c.is_whitespace() && !";|".contains(*c)) {
        let part = match c {
            '\'' => quoted(characters, '\'', |_| Some('\\')),
            '"' => quoted(characters, '"', double_quote_escape),
            '$' if characters.next_if(|(_, c)| *c == '\'').is_some() => quoted(characters, '\'', c_escape),
            '\\' => Some(characters.next().map(|(_, c)| c).into_iter().collect()),
            other => Some(other.to_string()),
        };
        word += &part.ok_or_else(|| bad_line(line, "has a quote or an escape that is not closed"))?;
    }
    Ok(word)
}

/// The text up to the closing `quote`. `escape` reads whatever belongs to a backslash.
fn quoted(
    characters: &mut Characters,
    quote: char,
    escape: fn(&mut Characters) -> Option<char>,
) -> Option<String> {
    let mut text = String::new();
    loop {
        match characters.next()?.1 {
            c if c == quote => return Some(text),
            '\\' => text.push(escape(characters)?),
            c => text.push(c),
        }
    }
}

fn double_quote_escape(characters: &mut Characters) -> Option<char> {
    Some(characters.next_if(|(_, c)| "\"\\$`".contains(*c)).map_or('\\', |(_, c)| c))
}

/// An escape in bash's `$'…'`. Chrome writes `!` as `\u0021` there, and Firefox as `\041`.
fn c_escape(characters: &mut Characters) -> Option<char> {
    let (radix, most_digits) = match characters.next_if(|(_, c)| !c.is_digit(8)).map(|(_, c)| c) {
        None => (8, 3),
        Some('x') => (16, 2),
        Some('u') => (16, 4),
        Some('n') => return Some('\n'),
        Some('r') => return Some('\r'),
        Some('t') => return Some('\t'),
        other => return other,
    };
    let digits = std::iter::from_fn(|| characters.next_if(|(_, c)| c.is_digit(radix))).take(most_digits);
    let code = u32::from_str_radix(&digits.map(|(_, c)| c).collect::<String>(), radix).ok()?;
    Some(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
}
