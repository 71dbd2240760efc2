//! Scrubjay's atomic values and the rules of XPath that need no nodes.
