/* The copies of a generic function have names that begin alike. Side by side, they compress better. */
OVERWRITE_SECTIONS {
    .text : { *(SORT_BY_NAME(.text*)) }
}
