//! The pages of the manual that teach this library. Start with the [`tutorial`].
//!
//! # Other pages
//!
//! The rest of the manual is in the `docs` folder of this package, and its README lists the pages.

// A link's first definition wins, so `links.txt` overrides the paths with which each page ends.

#[doc = include_str!("links.txt")]
#[doc = include_str!("../../docs/tutorial.md")]
pub mod tutorial {}

#[doc = include_str!("links.txt")]
#[doc = include_str!("../../docs/testing-your-structure.md")]
pub mod testing_your_structure {}

#[doc = include_str!("../../docs/glossary.md")]
pub mod glossary {}
