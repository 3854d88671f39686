// Fills faces with the blend constant, since a material has no binding to spare for a colour.

@fragment
fn fragment() -> @location(0) vec4<f32> {
    return vec4(1.0);
}
