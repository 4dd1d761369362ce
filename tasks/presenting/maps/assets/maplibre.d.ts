// MapLibre is a plain script from its Python wheel, which has no types.
declare const maplibregl: any;
