"""Text to trees and back: the lexer, the parsers, terms, types and the printer."""
