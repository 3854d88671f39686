// Fills faces with one colour, whose bits come as definitions since a material has no binding to spare.

@fragment
fn fragment() -> @location(0) vec4<f32> {
    return bitcast<vec4<f32>>(vec4(#{FILL_0}u, #{FILL_1}u, #{FILL_2}u, #{FILL_3}u));
}
