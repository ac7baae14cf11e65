use std::sync::Arc;

use imagesize::ImageType;
use sha2::{Digest, Sha256};

use super::Rgb;

const SVG: &str = "image/svg+xml";
const SVG_NAMESPACE: &str = "http://www.w3.org/2000/svg";
const LONGEST_SIDE: usize = 4_096;

#[derive(Clone, Debug)]
pub struct Logo {
    pub bytes: Arc<[u8]>,
    pub content_type: &'static str,
    /// Changes with the image, so that it can be cached for good.
    pub path: String,
}

impl Logo {
    pub const MAX_BYTES: usize = 512 * 1024;

    /// Goes by the content, whatever the file is called.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > Self::MAX_BYTES {
            return Err(format!("it is larger than {} KiB", Self::MAX_BYTES / 1024));
        }
        let content_type = match imagesize::image_type(bytes) {
            Ok(ImageType::Png) => "image/png",
            Ok(ImageType::Jpeg) => "image/jpeg",
            Ok(ImageType::Gif) => "image/gif",
            Ok(ImageType::Webp) => "image/webp",
            _ => return check_svg(bytes).map(|()| Self::new(bytes, SVG)),
        };
        check_bitmap(bytes, content_type).map(|()| Self::new(bytes, content_type))
    }

    pub(super) fn of_initial(name: &str, (fill, text): (Rgb, Rgb)) -> Self {
        let initial: String =
            name.chars().filter(|c| c.is_alphanumeric()).take(1).flat_map(char::to_uppercase).collect();
        let image = format!(
            r#"<svg xmlns="{SVG_NAMESPACE}" viewBox="0 0 32 32" width="32" height="32">
<rect width="32" height="32" rx="8" fill="{fill}"/>
<text x="16" y="22.5" text-anchor="middle" fill="{text}" font-size="18" font-weight="600"
 font-family="system-ui, Arial, sans-serif">{initial}</text></svg>"#
        );
        Self::new(image.as_bytes(), SVG)
    }

    fn new(bytes: &[u8], content_type: &'static str) -> Self {
        let path = format!("/assets/brand/logo?v={}", hex::encode(&Sha256::digest(bytes)[..8]));
        Self { bytes: bytes.into(), content_type, path }
    }
}

fn check_bitmap(bytes: &[u8], content_type: &str) -> Result<(), String> {
    let has = |mark: &[u8]| bytes.windows(mark.len()).any(|window| window == mark);
    let is_whole = match content_type {
        "image/png" => has(b"IEND"),
        "image/jpeg" => has(b"\xff\xd9"),
        _ => true,
    };
    let size = imagesize::blob_size(bytes).ok().filter(|_| is_whole).ok_or("the image is damaged or cut short")?;
    if [size.width, size.height].iter().all(|side| (1..=LONGEST_SIDE).contains(side)) {
        Ok(())
    } else {
        Err(format!("it has {} by {} pixels, and a side may have 1 to {LONGEST_SIDE}", size.width, size.height))
    }
}

fn check_svg(bytes: &[u8]) -> Result<(), String> {
    let text = std::str::from_utf8(bytes).ok().filter(|text| text.contains("<svg"));
    let text = text.ok_or("it is not a PNG, JPEG, GIF, WebP or SVG image")?;
    // Drawing programs write a document type. The parser limits what its entities can expand to.
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text, options)
        .map_err(|error| format!("it is not a well-formed SVG image: {error}"))?;
    if document.root_element().has_tag_name((SVG_NAMESPACE, "svg")) {
        Ok(())
    } else {
        Err(format!(r#"it is not an SVG image, whose outer element is <svg xmlns="{SVG_NAMESPACE}">"#))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn any_name_gives_a_well_formed_initial(name in any::<String>()) {
            let drawn = Logo::of_initial(&name, (Rgb([0; 3]), Rgb([255; 3])));
            prop_assert_eq!(Logo::parse(&drawn.bytes).map(|logo| logo.content_type), Ok(SVG));
        }

        #[test]
        fn a_signature_alone_is_no_image(rest in prop::collection::vec(0..0x40_u8, 0..64)) {
            for signature in [&b"\x89PNG\r\n\x1a\n"[..], b"\xff\xd8\xff", b"<svg "] {
                prop_assert!(Logo::parse(&[signature, &rest].concat()).is_err());
            }
        }
    }
}
