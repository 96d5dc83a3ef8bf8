//! Cuts a text into tokens, by the rules of one dialect.

use crate::error::{Parsed, Place};
use bumpless_signal::{Scalar, parse_duration};

const SOURCE_LIMIT_BYTES: usize = 256 << 10;

/// How a dialect writes its tokens.
pub(crate) struct Lexicon {
    /// Punctuation. The longest match wins. With `"\n"` among them, line ends are tokens.
    pub symbols: &'static [&'static str],
    /// What opens and what closes each kind of comment.
    pub comments: &'static [(&'static str, &'static str)],
    pub quote: Option<char>,
    pub hex_prefix: Option<&'static str>,
    /// If not empty, spaces mean nothing even inside a token, and these are the only words.
    pub dictionary: &'static [&'static str],
    /// Whether a number without a fraction is an integer.
    pub integers: bool,
    pub decimal_comma: bool,
    /// `1_000`, `16#FF`, `INT#5` and `T#1.5s`.
    pub iec_literals: bool,
}

impl Lexicon {
    pub const PLAIN: Self = Self {
        symbols: &[],
        comments: &[],
        quote: None,
        hex_prefix: None,
        dictionary: &[],
        integers: false,
        decimal_comma: false,
        iec_literals: false,
    };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Class {
    Word,
    Symbol,
    Number(Scalar),
    Quoted,
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub class: Class,
    /// As written, but without quotes.
    pub text: String,
    pub place: Place,
}

impl Token {
    /// Whether this is the given symbol or keyword, in any letter case.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.class, Class::Word | Class::Symbol) && self.text.eq_ignore_ascii_case(text)
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn describe(&self) -> String {
        match self.class {
            Class::End => "the end of the text".to_owned(),
            Class::Symbol if self.text == "\n" => "the end of the line".to_owned(),
            Class::Quoted => format!("the text {:?}", self.text),
            _ => format!("`{}`", self.text),
        }
    }
}

/// The last token is always `End`.
pub(crate) fn tokenize(source: &str, lexicon: &Lexicon) -> Parsed<Vec<Token>> {
    if source.len() > SOURCE_LIMIT_BYTES {
        let limit_kib = SOURCE_LIMIT_BYTES >> 10;
        return Err(Place::START.error(format!("the text is over the limit of {limit_kib} KiB")));
    }
    let mut lexer = Lexer { lexicon, characters: Vec::new(), at: 0, end: Place::START };
    for character in source.trim_start_matches('\u{feff}').chars() {
        if lexicon.dictionary.is_empty() || !character.is_whitespace() {
            lexer.characters.push((character, lexer.end));
        }
        lexer.end = match character {
            '\n' => Place { line: lexer.end.line + 1, column: 1 },
            _ => Place { column: lexer.end.column + 1, ..lexer.end },
        };
    }
    let mut tokens = Vec::new();
    loop {
        lexer.skip_blanks()?;
        let token = lexer.token()?;
        let last = token.class == Class::End;
        tokens.push(token);
        if last {
            return Ok(tokens);
        }
    }
}

struct Lexer<'a> {
    lexicon: &'a Lexicon,
    characters: Vec<(char, Place)>,
    at: usize,
    end: Place,
}

impl Lexer<'_> {
    fn peek(&self, ahead: usize) -> Option<char> {
        self.characters.get(self.at + ahead).map(|(character, _)| *character)
    }

    fn digit_at(&self, ahead: usize) -> bool {
        self.peek(ahead).is_some_and(|c| c.is_ascii_digit())
    }

    fn place(&self) -> Place {
        self.characters.get(self.at).map_or(self.end, |(_, place)| *place)
    }

    fn sees(&self, text: &str) -> bool {
        text.chars()
            .enumerate()
            .all(|(i, c)| self.peek(i).is_some_and(|s| s.eq_ignore_ascii_case(&c)))
    }

    fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        self.at += if seen { text.len() } else { 0 };
        seen
    }

    fn eat_longest(&mut self, texts: &[&str]) -> bool {
        let longest = texts.iter().filter(|text| self.sees(text)).max_by_key(|text| text.len());
        longest.is_some_and(|text| self.eat(text))
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        let start = self.at;
        while self.peek(0).is_some_and(&wanted) {
            self.at += 1;
        }
        self.text_since(start)
    }

    fn text_since(&self, start: usize) -> String {
        self.characters[start..self.at].iter().map(|(character, _)| character).collect()
    }

    fn skip_blanks(&mut self) -> Parsed<()> {
        let lines_matter = self.lexicon.symbols.contains(&"\n");
        loop {
            self.take_while(|c| c.is_whitespace() && !(lines_matter && c == '\n'));
            let place = self.place();
            let Some((_, close)) = self.lexicon.comments.iter().find(|(open, _)| self.eat(open))
            else {
                return Ok(());
            };
            while !self.eat(close) {
                match self.peek(0) {
                    Some(_) => self.at += 1,
                    None if *close == "\n" => return Ok(()),
                    None => return Err(place.error(format!("this comment has no `{close}`"))),
                }
            }
        }
    }

    fn token(&mut self) -> Parsed<Token> {
        let (start, place) = (self.at, self.place());
        let Some(first) = self.peek(0) else {
            return Ok(Token { class: Class::End, text: String::new(), place });
        };
        if Some(first) == self.lexicon.quote {
            return Ok(Token { class: Class::Quoted, text: self.quoted(first)?, place });
        }
        let class = if self.lexicon.hex_prefix.is_some_and(|prefix| self.eat(prefix)) {
            self.based(16).map(Class::Number)
        } else if self.digit_at(0) || (first == '.' && self.digit_at(1)) {
            self.number().map(Class::Number)
        } else if first.is_alphabetic() || first == '_' {
            self.word()
        } else if self.eat_longest(self.lexicon.symbols) {
            Ok(Class::Symbol)
        } else {
            Err(format!("{first:?} has no meaning here"))
        };
        let class = class.map_err(|message| place.error(message))?;
        Ok(Token { class, text: self.text_since(start), place })
    }

    /// A doubled quote stands for itself.
    fn quoted(&mut self, quote: char) -> Parsed<String> {
        let place = self.place();
        let mut text = String::new();
        loop {
            self.at += 1;
            text += &self.take_while(|c| c != quote && c != '\n');
            if self.peek(0) != Some(quote) {
                return Err(place.error("this quote is not closed on its line"));
            }
            self.at += 1;
            if self.peek(0) != Some(quote) {
                return Ok(text);
            }
            text.push(quote);
        }
    }

    fn word(&mut self) -> Result<Class, String> {
        if self.eat_longest(self.lexicon.dictionary) {
            return Ok(Class::Word);
        }
        let word = self.take_while(|c| c.is_alphanumeric() || c == '_');
        if !self.lexicon.dictionary.is_empty() {
            return Err(format!("`{word}` is none of {}", self.lexicon.dictionary.join(", ")));
        }
        if self.lexicon.iec_literals && self.eat("#") {
            return self.typed_literal(&word.to_lowercase()).map(Class::Number);
        }
        Ok(Class::Word)
    }

    /// What follows `T#` (a time, which becomes seconds) or a type such as `REAL#`.
    fn typed_literal(&mut self, prefix: &str) -> Result<Scalar, String> {
        let sign: i8 = if self.eat("-") { -1 } else { 1 };
        match prefix {
            "t" | "time" | "lt" | "ltime" => {
                let text = self.take_while(|c| c.is_alphanumeric() || c == '_' || c == '.');
                let time = parse_duration(&text.replace('_', "")).map_err(|e| e.to_string())?;
                Ok(Scalar::Real(f64::from(sign) * time.as_secs_f64()))
            }
            "real" | "lreal" => Ok(Scalar::Real(f64::from(sign) * self.number()?.to_real())),
            _ if prefix == "byte" || prefix.ends_with("int") || prefix.ends_with("word") => {
                match self.number()? {
                    Scalar::Int(whole) => Ok(Scalar::Int(whole.wrapping_mul(sign.into()))),
                    other => Ok(Scalar::Real(f64::from(sign) * other.to_real())),
                }
            }
            _ => Err(format!("`{prefix}#` begins no known kind of constant")),
        }
    }

    fn digits(&mut self) -> String {
        let spaced = self.lexicon.iec_literals;
        self.take_while(|c| c.is_ascii_digit() || (spaced && c == '_')).replace('_', "")
    }

    fn number(&mut self) -> Result<Scalar, String> {
        let mut text = self.digits();
        if self.lexicon.iec_literals && self.eat("#") {
            return match text.parse() {
                Ok(radix @ (2 | 8 | 16)) => self.based(radix),
                _ => Err("the base of a number is 2, 8 or 16".to_owned()),
            };
        }
        let whole_length = text.len();
        let comma = self.lexicon.decimal_comma && self.sees(",") && self.digit_at(1);
        if comma || (self.sees(".") && !self.sees("..")) {
            self.at += 1;
            text = format!("{text}.{}", self.digits());
        }
        let marker = ["e+", "e-", "e"].into_iter().find(|e| self.sees(e) && self.digit_at(e.len()));
        if let Some(marker) = marker {
            self.eat(marker);
            text = format!("{text}{marker}{}", self.digits());
        }
        let value = if self.lexicon.integers && text.len() == whole_length {
            text.parse().ok().map(Scalar::Int)
        } else {
            text.parse().ok().filter(|real: &f64| real.is_finite()).map(Scalar::Real)
        };
        value.ok_or_else(|| "this number is malformed or too large".to_owned())
    }

    fn based(&mut self, radix: u32) -> Result<Scalar, String> {
        let digits = self.take_while(|c| c.is_alphanumeric() || c == '_').replace('_', "");
        let bits = u64::from_str_radix(&digits, radix)
            .map_err(|_| format!("this is no 64-bit number in base {radix}"))?;
        Ok(if self.lexicon.integers {
            Scalar::Int(bits.cast_signed())
        } else {
            Scalar::Real(bits as f64)
        })
    }
}
