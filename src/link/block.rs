//! IEEE 488.2 definite-length blocks: `#`, a digit count, a byte count, the bytes.

use std::ops::Range;

use super::{LinkError, MAX_REPLY_BYTES};

pub enum Header {
    NotABlock,
    /// More bytes must arrive before the header can be read.
    Incomplete,
    /// Where the payload lies, which may be past the bytes that have arrived.
    Payload(Range<usize>),
    /// `#0`: the payload runs to the end of the message.
    Indefinite,
}

pub fn header(bytes: &[u8]) -> Result<Header, LinkError> {
    let (digits, start) = match bytes {
        [b'#'] => return Ok(Header::Incomplete),
        [b'#', b'0', ..] => return Ok(Header::Indefinite),
        [b'#', count @ b'1'..=b'9', rest @ ..] => {
            let count = usize::from(count - b'0');
            let Some(digits) = rest.get(..count) else {
                return Ok(Header::Incomplete);
            };
            (digits, 2 + count)
        }
        // Rohde & Schwarz's form for long blocks.
        [b'#', b'(', rest @ ..] => match rest.iter().take(24).position(|&byte| byte == b')') {
            Some(count) => (&rest[..count], 3 + count),
            None if rest.len() < 24 => return Ok(Header::Incomplete),
            None => (&rest[..24], 0),
        },
        _ => return Ok(Header::NotABlock),
    };
    let text = String::from_utf8_lossy(digits);
    match text.trim().parse::<u128>() {
        Ok(length) if length <= MAX_REPLY_BYTES as u128 && start > 0 => {
            Ok(Header::Payload(start..start + length as usize))
        }
        Ok(length) => Err(LinkError::Framing(format!(
            "a block of {length} bytes is over the limit of {MAX_REPLY_BYTES}"
        ))),
        Err(_) => Err(LinkError::Framing(format!(
            "a block's length is given as {text:?}"
        ))),
    }
}

/// The contents of a reply that is a block, or `None` if it is plain text.
pub fn payload(reply: &[u8]) -> Result<Option<&[u8]>, LinkError> {
    let wrong_size = |stated: usize, found: usize| {
        LinkError::Framing(format!("a block states {stated} bytes but has {found}"))
    };
    match header(reply)? {
        Header::NotABlock => Ok(None),
        Header::Incomplete => Err(LinkError::Framing("a block ends within its header".into())),
        Header::Indefinite => Ok(Some(&reply[2..])),
        Header::Payload(range) => match reply.get(range.end..) {
            Some(rest) if is_ending(rest) => Ok(Some(&reply[range])),
            _ => Err(wrong_size(range.len(), reply.len() - range.start)),
        },
    }
}

/// Some instruments send a NUL after the line end.
fn is_ending(bytes: &[u8]) -> bool {
    bytes
        .strip_suffix(b"\n\0")
        .unwrap_or(bytes)
        .trim_ascii()
        .is_empty()
}

/// A whole message without its final line end, which a block's last byte must not be taken for.
pub fn without_terminator(mut message: Vec<u8>) -> Vec<u8> {
    let kept = if let Ok(Header::Payload(range)) = header(&message) {
        range.end
    } else {
        0
    };
    for terminator in [b'\n', b'\r'] {
        if message.len() > kept {
            message.pop_if(|last| *last == terminator);
        }
    }
    message
}

pub fn encode(payload: &[u8]) -> Vec<u8> {
    let length = payload.len().to_string();
    [format!("#{}{length}", length.len()).as_bytes(), payload].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_header_counts_bytes_not_items() {
        assert!(encode(&[0; 12]).starts_with(b"#212"));
    }

    #[test]
    fn the_long_form_is_read_and_an_enormous_length_is_refused() {
        assert_eq!(payload(b"#(8)abcdefgh").unwrap(), Some(&b"abcdefgh"[..]));
        assert!(
            header(b"#(99999999999999)")
                .is_err_and(|error| error.to_string().contains("over the limit"))
        );
        assert!(payload(b"#14abcdefgh").is_err());
        assert_eq!(payload(b"#HFF").unwrap(), None);
    }
}
