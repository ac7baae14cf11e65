//! The product's colour, and the shades of it that keep text readable in both themes.

use std::fmt;

use csscolorparser::Color;

/// What WCAG asks of text.
const READABLE: f32 = 4.5;
const WHITE: Rgb = Rgb([0xff; 3]);
const BLACK: Rgb = Rgb([0; 3]);

/// As in `style/theme.css`. Of a theme's surfaces, `hover` is the closest to its text.
struct Theme {
    page: Rgb,
    hover: Rgb,
    extreme: Rgb,
    tint: f32,
}

const LIGHT: Theme = Theme { page: WHITE, hover: Rgb([0xef, 0xef, 0xf1]), extreme: BLACK, tint: 0.06 };
const DARK: Theme = Theme { page: Rgb([0x13, 0x13, 0x16]), hover: Rgb([0x26, 0x26, 0x2b]), extreme: WHITE, tint: 0.08 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rgb(pub [u8; 3]);

impl Rgb {
    fn of(colour: &Color) -> Self {
        let [red, green, blue, _] = colour.clamp().to_rgba8();
        Self([red, green, blue])
    }

    fn colour(self) -> Color {
        let [red, green, blue] = self.0;
        Color::from_rgba8(red, green, blue, u8::MAX)
    }

    fn towards(self, other: Self, share: f32) -> Self {
        Self::of(&self.colour().interpolate_rgb(&other.colour(), share))
    }

    fn contrast(self, other: Self) -> f32 {
        let [one, other] = [self, other].map(|rgb| {
            let [red, green, blue, _] = rgb.colour().to_linear_rgba();
            0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05
        });
        one.max(other) / one.min(other)
    }
}

impl fmt::Display for Rgb {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "#{}", hex::encode(self.0))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Accent(Rgb);

impl Accent {
    pub(super) const MUSTER: Self = Self(Rgb([0x4f, 0x46, 0xe5]));

    /// Takes any colour that CSS can write.
    pub fn parse(input: &str) -> Result<Self, String> {
        let colour = csscolorparser::parse(input.trim()).map_err(|_| "it is not a colour")?;
        if colour.a < 1.0 { Err("it is not opaque".into()) } else { Ok(Self(Rgb::of(&colour))) }
    }

    /// Buttons have the colour itself.
    pub(super) fn fill(self) -> Rgb {
        self.0
    }

    /// One of the two is readable on any colour.
    pub(super) fn on_fill(self) -> Rgb {
        if self.0.contrast(WHITE) >= READABLE { WHITE } else { BLACK }
    }

    /// Moves away from the text, which so stays readable.
    fn hovered(self) -> Rgb {
        self.0.towards(if self.on_fill() == WHITE { BLACK } else { WHITE }, 0.12)
    }

    fn soft(self, theme: &Theme) -> Rgb {
        theme.page.towards(self.0, theme.tint)
    }

    /// For links and outlines: the nearest shade that is readable on each surface.
    fn text(self, theme: &Theme) -> Rgb {
        let is_readable =
            |shade: &Rgb| [theme.hover, self.soft(theme)].iter().all(|surface| shade.contrast(*surface) >= READABLE);
        let mut shades = (0..50_u8).map(|step| self.0.towards(theme.extreme, f32::from(step) / 50.0));
        shades.find(is_readable).unwrap_or(theme.extreme)
    }

    /// Overrides the variables of `style/theme.css`.
    pub fn stylesheet(self) -> String {
        let shades = |theme| format!("--color-accent:{};--color-accent-soft:{}", self.text(theme), self.soft(theme));
        format!(
            ":root{{--color-accent-fill:{};--color-accent-hover:{};--color-on-accent:{};{}}}\
             @media screen and (prefers-color-scheme:dark){{:root{{{}}}}}",
            self.fill(),
            self.hovered(),
            self.on_fill(),
            shades(&LIGHT),
            shades(&DARK)
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn contrast_is_wcags() {
        assert!((WHITE.contrast(BLACK) - 21.0).abs() < 0.01);
        assert!((WHITE.contrast(Rgb([0x76; 3])) - 4.54).abs() < 0.01);
    }

    #[test]
    fn the_surfaces_are_the_stylesheets() {
        let stylesheet = include_str!("../../../style/theme.css");
        for theme in [LIGHT, DARK] {
            assert!(stylesheet.contains(&format!("--color-page: {};", theme.page)));
            assert!(stylesheet.contains(&format!("--color-hover: {};", theme.hover)));
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn text_is_readable_with_any_colour(channels in any::<[u8; 3]>()) {
            let accent = Accent::parse(&Rgb(channels).to_string()).unwrap();
            prop_assert_eq!(accent.fill(), Rgb(channels));
            for fill in [accent.fill(), accent.hovered()] {
                prop_assert!(accent.on_fill().contrast(fill) >= READABLE);
            }
            for theme in [LIGHT, DARK] {
                for surface in [theme.page, theme.hover, accent.soft(&theme)] {
                    prop_assert!(accent.text(&theme).contrast(surface) >= READABLE);
                }
            }
        }
    }
}
