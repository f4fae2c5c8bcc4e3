\echo Use "CREATE EXTENSION mdbp" to load this file. \quit
