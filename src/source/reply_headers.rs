//! Reads what the retry policy needs from the header lines of HTTP replies.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use std::time::Duration;

/// The usual spelling of a date in HTTP, and the two older ones that a client must accept.
const DATE_FORMATS: [&str; 3] = [
    "%a, %d %b %Y %H:%M:%S GMT",
    "%A, %d-%b-%y %H:%M:%S GMT",
    "%a %b %e %H:%M:%S %Y",
];

/// The last reply of a transfer. Redirections and proxies send others before it.
#[derive(Default)]
pub struct ReplyHeaders {
    pub status: Option<u32>,
    retry_after: Option<String>,
    date: Option<Timestamp>,
}

impl ReplyHeaders {
    pub fn add_line(&mut self, line: &str) {
        if line.starts_with("HTTP/") {
            let code = line.split_whitespace().nth(1).unwrap_or_default();
            *self = Self {
                status: code.parse().ok(),
                ..Self::default()
            };
            return;
        }

        let Some((name, value)) = line.split_once(':') else {
            return;
        };
        match name.to_ascii_lowercase().as_str() {
            "retry-after" => self.retry_after = Some(value.trim().to_owned()),
            "date" => self.date = parse_date(value.trim()),
            _ => {}
        }
    }

    /// The pause that `Retry-After` asks for, in seconds or as a date. Zero if there is none.
    pub fn wanted_pause(&self) -> Duration {
        let value = self.retry_after.as_deref().unwrap_or_default();
        if let Ok(seconds) = value.parse() {
            return Duration::from_secs(seconds);
        }
        let Some(end) = parse_date(value) else {
            return Duration::ZERO;
        };

        // Use the server's date if it sent one, since its clock may differ from ours.
        let now = self.date.unwrap_or_else(Timestamp::now);
        Duration::try_from(end.duration_since(now)).unwrap_or_default()
    }
}

fn parse_date(text: &str) -> Option<Timestamp> {
    let parse = |format: &&str| DateTime::strptime(*format, text).ok();
    let time = DATE_FORMATS.iter().find_map(parse)?;
    TimeZone::UTC.to_timestamp(time).ok()
}

#[cfg(test)]
mod tests {
    use super::ReplyHeaders;

    #[test]
    fn retry_after_is_read_in_every_form() {
        let cases = [
            ("7", 7),
            ("Sun, 06 Nov 1994 08:49:37 GMT", 7),
            ("Sunday, 06-Nov-94 08:49:37 GMT", 7),
            ("Sun Nov  6 08:49:37 1994", 7),
            ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
            ("soon", 0),
        ];
        for (value, seconds) in cases {
            let mut headers = ReplyHeaders::default();
            headers.add_line("HTTP/1.1 503 Busy\r\n");
            headers.add_line("Date: Sun, 06 Nov 1994 08:49:30 GMT\r\n");
            headers.add_line(&format!("retry-after: {value}\r\n"));
            assert_eq!(headers.wanted_pause().as_secs(), seconds, "{value}");
        }
    }
}
