//! An embedded XML database that remembers the work its queries have done.
